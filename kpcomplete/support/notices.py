"""What the library has to say while it works. The commands print it all, and Python gets the warnings."""

import sys
import warnings
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Notice:
    text: str
    is_warning: bool = False


Notify = Callable[[Notice], None]


def ignore(notice: Notice) -> None:
    pass


def warn(notice: Notice) -> None:
    """Give a warning at the line of the user's own code, however deep in the package it arose."""
    level = 1
    while sys._getframe(level).f_globals.get("__name__", "").startswith("kpcomplete."):
        level += 1
    if notice.is_warning:
        warnings.warn(notice.text, stacklevel=level + 1)
