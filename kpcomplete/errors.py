"""The errors that a user can put right. Each message is one line that names the cause."""

import importlib
from types import ModuleType


class InputError(ValueError):
    """A file, an array or a setting cannot be used as given."""


def import_extra(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        raise InputError(
            f"{purpose} needs {package}, from the '{extra}' extra: install it with 'pip install {package}'"
        ) from error
