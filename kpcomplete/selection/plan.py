"""What a search covers and how it splits the ratings. Only the standard library is imported."""

import math
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Self, TypeVar

from kpcomplete.model.settings import ModelKind, exponent
from kpcomplete.support.checks import choice, positive, whole_number
from kpcomplete.support.errors import InputError, quote

_Value = TypeVar("_Value")

TRACE_NORM = (1, 1.0)
_MAX_VALUES = 1000
_WHOLE_RANGE = re.compile(r"([0-9]+)(?::|\.\.|-)([0-9]+)")


def spaced(low: float, high: float, count: int) -> list[float]:
    """`count` numbers from low to high, each a fixed multiple of the last."""
    return [float(f"{low * (high / low) ** (step / (count - 1)):.6g}") for step in range(count)]


@dataclass(frozen=True)
class Grid:
    """The values to try, in ascending order. With no alphas, each norm searches for its own. A rank of None is free."""

    ks: tuple[int, ...] = (1, 2, 4, 8, 16)
    ps: tuple[float, ...] = (1.0, 2.0, 4.0, math.inf)
    alphas: tuple[float, ...] = ()
    ranks: tuple[int | None, ...] = (5, None)
    models: tuple[ModelKind, ...] = (ModelKind.FULL,)

    def overridden(self, k: str | None, p: str | None, alpha: str | None, rank: str | None, model: str | None) -> Self:
        """This grid with the lists that were typed in place of its own."""
        return replace(
            self,
            ks=_parsed("k", k, lambda value: whole_number("k", value, 1)) or self.ks,
            ps=_parsed("p", p, exponent) or self.ps,
            alphas=_parsed("alpha", alpha, lambda value: positive("alpha", value)) or self.alphas,
            ranks=_parsed("rank", rank, _rank) or self.ranks,
            models=self.models if model is None else _models(model),
        )

    def norms(self, side: int) -> list[tuple[int, float]]:
        """The distinct (k, p), simplest first."""
        return sorted({simplest(k, p, side) for k in self.ks for p in self.ps})


def simplest(k: int, p: float, side: int) -> tuple[int, float]:
    """One name for each norm: k = 1 or p = 1 is the trace norm, and k cannot exceed the matrix's shorter side."""
    return TRACE_NORM if min(k, side) == 1 or p == 1 else (min(k, side), p)


class GridName(StrEnum):
    SMALL = "small"
    PAPER = "paper"


GRIDS = {
    GridName.SMALL: Grid(),
    GridName.PAPER: Grid(tuple(range(1, 21)), (*spaced(1, 50_000, 20), math.inf), tuple(spaced(1, 1e5, 21)), (None,)),
}


class SplitKind(StrEnum):
    """How the test ratings of a trial are found."""

    HOLDOUT = "holdout"
    FOLDS = "folds"
    PER_USER = "per-user"
    TIME = "by-time"
    FILE = "test"


@dataclass(frozen=True)
class Split:
    """`amount` is the share held out, the number of folds, or each user's training share or number."""

    kind: SplitKind = SplitKind.HOLDOUT
    amount: float = 0.1

    def __post_init__(self) -> None:
        is_share, is_count = 0 < self.amount < 1, self.amount >= 1 and float(self.amount).is_integer()
        if self.kind in (SplitKind.HOLDOUT, SplitKind.TIME) and not is_share:
            raise InputError(f"--{self.kind} takes a share between 0 and 1, not {self.amount:g}")
        if self.kind == SplitKind.PER_USER and not (is_share or is_count):
            raise InputError(f"--{self.kind} takes a share between 0 and 1 or a whole number, not {self.amount:g}")
        if self.kind == SplitKind.FOLDS:
            whole_number("folds", self.amount, 2)

    def describe(self) -> str:
        each = f"{100 * self.amount:g}%" if self.amount < 1 else f"{self.amount:g}"
        return {
            SplitKind.HOLDOUT: f"a random {each} for test",
            SplitKind.FOLDS: f"{each} folds",
            SplitKind.PER_USER: f"{each} of each user's ratings for training",
            SplitKind.TIME: f"the latest {each} for test",
            SplitKind.FILE: "a given test file",
        }[self.kind]


class Protocol(StrEnum):
    MOVIELENS = "movielens"
    JESTER1 = "jester1"
    JESTER3 = "jester3"


PROTOCOLS = {
    Protocol.MOVIELENS: Split(SplitKind.PER_USER, 0.5),
    Protocol.JESTER1: Split(SplitKind.PER_USER, 20),
    Protocol.JESTER3: Split(SplitKind.PER_USER, 8),
}


def _parsed(name: str, text: str | None, check: Callable[[object], _Value]) -> tuple[_Value, ...]:
    if text is None:
        return ()
    values = {check(value) for part in text.split(",") for value in _expand(name, part.strip().lower())}
    return tuple(sorted(values, key=lambda value: value if isinstance(value, int | float) else math.inf))


def _expand(name: str, part: str) -> Iterable[object]:
    """The values that one entry stands for: itself, every whole number in LOW:HIGH, or LOW:HIGH:COUNT."""
    if whole := _WHOLE_RANGE.fullmatch(part):
        if 0 <= int(whole[2]) - int(whole[1]) < _MAX_VALUES:
            return range(int(whole[1]), int(whole[2]) + 1)
    elif ":" not in part:
        return [_number(part)]
    else:
        match [_number(piece) for piece in part.split(":")]:
            case [int() | float() as low, int() | float() as high, int() as count]:
                if 0 < low < high < math.inf and 2 <= count <= _MAX_VALUES:
                    values = spaced(low, high, count)
                    return map(round, values) if name in ("k", "rank") else values
    raise InputError(
        f"--{name} {quote(part)} is no range of up to {_MAX_VALUES} values: give LOW:HIGH for the whole numbers "
        "between, or LOW:HIGH:COUNT for a geometric series"
    )


def _number(text: str) -> object:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def _rank(value: object) -> int | None:
    return None if value in ("none", math.inf) else whole_number("rank, if it is not 'none',", value, 1)


def _models(text: str) -> tuple[ModelKind, ...]:
    """A search chooses among its models anyway, so `auto` stands for those that it chooses between."""
    named = [choice(ModelKind, name.strip()) for name in text.split(",")]
    auto = ModelKind.FULL, ModelKind.BIASED, ModelKind.COVARIANCE
    return tuple(dict.fromkeys(each for kind in named for each in (auto if kind == ModelKind.AUTO else [kind])))
