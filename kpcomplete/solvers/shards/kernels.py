"""Choose between the kernels in numpy and the compiled ones."""

import importlib
import multiprocessing
import warnings
from functools import cache

from kpcomplete.solvers.shards.pattern import Pattern
from kpcomplete.support.errors import InputError, printable

# With fewer ratings, compiled kernels save less time than numba takes to load.
RATINGS_TO_COMPILE = 700_000
_NOT_INSTALLED = "not installed"


def kernels_for(count: int, compiled: bool | None) -> type[Pattern]:
    """The kernels for this many ratings, unless `compiled` says which."""
    if not (wants_numba(count, compiled) and should_compile(numba_problem(), compiled)):
        return Pattern
    from kpcomplete.solvers.shards.compiled import CompiledPattern

    return CompiledPattern


def wants_numba(count: int, compiled: bool | None) -> bool:
    return count >= RATINGS_TO_COMPILE if compiled is None else compiled


@cache
def numba_problem() -> str | None:
    """Why the compiled kernels cannot be imported in this process, or None if they can."""
    try:
        importlib.import_module("numba")
        importlib.import_module("kpcomplete.solvers.shards.compiled")
    except (Exception, SystemExit) as error:  # beside a numpy or llvmlite that it does not know, it may raise anything
        if isinstance(error, ModuleNotFoundError) and error.name == "numba":
            return _NOT_INSTALLED
        return printable(" ".join(f"{type(error).__name__}: {error}".split()))
    return None


def should_compile(problem: str | None, compiled: bool | None, where: str = "") -> bool:
    """Whether there is no problem. One is an error if compiling was asked for, and a broken numba is else a warning."""
    if problem == _NOT_INSTALLED:
        if compiled:
            raise InputError(
                f"compiling the kernels needs numba{where}, from the 'fast' extra: install it with 'pip install numba'"
            )
    elif problem:
        cause = f"numba cannot be imported{where} ({problem})"
        if compiled:
            raise InputError(f"the kernels cannot be compiled: {cause}")
        if multiprocessing.parent_process() is None:  # or each process of a search would repeat it
            _warn_once(f"{cause}, so this fit goes on with slower kernels")
    return problem is None


@cache
def _warn_once(message: str) -> None:
    warnings.warn(message, stacklevel=1)
