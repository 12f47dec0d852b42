"""The errors that a user can put right, and the wording they share. Each is one line that names the cause."""

import importlib
from types import ModuleType

NO_RATINGS = "every value is the same, so there are no ratings to predict: use 'recommend --by choice'"


class InputError(ValueError):
    """A file, an array or a setting cannot be used as given."""


class NoRatingsError(InputError):
    """Data holds no ratings, which is no fault in one part of many."""


class WorkerError(RuntimeError):
    """The processes or the cluster that were doing the work have gone."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}, from the '{extra}' extra: install it with 'pip install {package}'"
        ) from error


def quote(value: str) -> str:
    """A value from a file, made short and safe to show on a terminal."""
    return repr(value if len(value) <= 60 else value[:57] + "...")


def printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def percent(share: float) -> str:
    """To two digits. The format `.2g` alone would spell 100 as 1e+02."""
    return f"{float(f'{100 * share:.2g}'):g}%"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
