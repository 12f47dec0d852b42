"""Check the values that a user gives. Only the standard library is imported, to keep `--help` quick."""

import math
from enum import StrEnum
from numbers import Integral, Real
from typing import Any, TypeVar

from kpcomplete.errors import InputError

_Choice = TypeVar("_Choice", bound=StrEnum)


def choice(kind: type[_Choice], value: str) -> _Choice:
    """The member of an enumeration that a word names."""
    try:
        return kind(value)
    except ValueError:
        name = kind.__name__.lower().removesuffix("kind")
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


def real_or_nan(value: object) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan


def known_fields(kind: Any, fields: dict[str, Any]) -> dict[str, Any]:
    """Those of the fields that a dataclass has. A later release, or another program, may have saved more."""
    return {name: value for name, value in fields.items() if name in kind.__dataclass_fields__}
