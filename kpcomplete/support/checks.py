"""Check the values that a user gives. Only the standard library is imported, to keep `--help` quick."""

import math
import re
from enum import StrEnum
from numbers import Integral, Real
from typing import Any, TypeVar

from kpcomplete.support.errors import InputError

_Member = TypeVar("_Member", bound=StrEnum)
_SIZE = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+) *(?:([kmgt])(i?)b?)?")


def choice(kind: type[_Member], value: str) -> _Member:
    """The member of an enumeration that a word names."""
    try:
        return kind(value)
    except ValueError:
        name = kind.__name__.lower().removesuffix("kind").removeprefix("rank")
        raise InputError(f"{name} must be one of {', '.join(kind)}, not {value!r}") from None


def whole_number(name: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def positive(name: str, value: object, *, or_zero: bool = False) -> float:
    number = real_or_nan(value)
    if not (0 < number < math.inf or (or_zero and number == 0)):
        raise InputError(f"{name} must be a finite number {'of at least' if or_zero else 'above'} 0, not {value!r}")
    return number


def gigabytes(name: str, value: object) -> float:
    """A number of them, or a size with its unit, such as '500MB' or '8G'."""
    size = real_or_nan(value)
    if isinstance(value, str) and (found := _SIZE.fullmatch(value.strip().lower())):
        size = float(found[1]) * (1024 if found[3] else 1000) ** "_kmgt".index(found[2] or "g") / 1e9
    if not 0 < size < math.inf:
        raise InputError(f"{name} must be a size such as 8GB or 500MB, or a number of gigabytes, not {value!r}")
    return size


def real_or_nan(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def known_fields(kind: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """Those of the fields that a dataclass has. A later release, or another program, may have saved more."""
    return {name: value for name, value in fields.items() if name in kind.__dataclass_fields__}
