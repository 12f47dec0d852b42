"""What a user can ask of a fit. Only the standard library is imported, to keep `--help` quick."""

import math
from dataclasses import asdict, dataclass, replace
from enum import StrEnum
from typing import Any

from kpcomplete.support.checks import choice, gigabytes, positive, real_or_nan, whole_number
from kpcomplete.support.errors import InputError


class ModelKind(StrEnum):
    FULL = "full"
    BIASED = "biased"
    PLAIN = "plain"
    COVARIANCE = "covariance"
    AUTO = "auto"


class SolverKind(StrEnum):
    CORRECTIVE = "corrective"
    CLASSIC = "classic"


class Metric(StrEnum):
    RMSE = "rmse"
    NMAE = "nmae"


class Holdout(StrEnum):
    RANDOM = "random"
    NEWEST = "newest"


class Scale(StrEnum):
    AUTO = "auto"
    ITEMS = "items"
    NONE = "none"


@dataclass(frozen=True)
class Settings:
    """The fields are those of `Completer`, which describes them."""

    k: int = 2
    p: float = math.inf
    alpha: float | None = None
    model: ModelKind | None = None
    rank: int | None = None
    solver: SolverKind = SolverKind.CORRECTIVE
    tol: float = 1e-2
    max_iter: int = 1000
    time_limit: float | None = None
    threshold: bool = False
    metric: Metric = Metric.RMSE
    rating_range: tuple[float, float] | None = None
    seed: int = 0
    threads: int | None = None
    scale: Scale = Scale.AUTO
    memory: float | None = None
    compiled: bool | None = None
    holdout: Holdout = Holdout.RANDOM
    use_time: bool = True

    def __post_init__(self) -> None:
        # Values arrive as numpy scalars and plain strings too, and must leave fit for JSON.
        checked = {
            "k": whole_number("k", self.k, 1),
            "p": exponent(self.p),
            "alpha": None if self.alpha is None else positive("alpha", self.alpha),
            "model": None if self.model is None else choice(ModelKind, self.model),
            "rank": None if self.rank is None else whole_number("rank", self.rank, 1),
            "solver": choice(SolverKind, self.solver),
            "tol": positive("tol", self.tol, or_zero=True),
            "max_iter": whole_number("max-iter", self.max_iter, 1),
            "time_limit": None if self.time_limit is None else positive("time-limit", self.time_limit),
            "threshold": bool(self.threshold),
            "metric": choice(Metric, self.metric),
            "rating_range": None if self.rating_range is None else _bounds(self.rating_range),
            "seed": whole_number("seed", self.seed, 0),
            "threads": None if self.threads is None else whole_number("threads", self.threads, 1),
            "scale": choice(Scale, self.scale),
            "memory": None if self.memory is None else gigabytes("memory", self.memory),
            "compiled": None if self.compiled is None else bool(self.compiled),
            "holdout": choice(Holdout, self.holdout),
            "use_time": bool(self.use_time),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def needs_times(self) -> bool:
        return self.use_time or self.holdout == Holdout.NEWEST

    def with_scale_settled(self, spreads_differ: bool) -> "Settings":
        """`auto` as `items` or `none`. Scaling would change what `plain` and a given alpha mean, so it stays off."""
        if self.scale != Scale.AUTO:
            return self
        is_scaled = spreads_differ and self.model != ModelKind.PLAIN and self.alpha is None
        return replace(self, scale=Scale.ITEMS if is_scaled else Scale.NONE)

    def to_dict(self) -> dict[str, Any]:
        """Values for strict JSON, from which the constructor makes the same settings."""
        return asdict(self) | {"p": exponent_for_json(self.p)}


def exponent_for_json(p: float) -> float | str:
    return "inf" if p == math.inf else p


def exponent(value: object) -> float:
    number = math.inf if value == "inf" else real_or_nan(value)
    if not number >= 1:
        raise InputError(f"p must be a number from 1 to inf, not {value!r}")
    return number


def _bounds(value: object) -> tuple[float, float]:
    low, high = map(real_or_nan, value) if isinstance(value, tuple | list) and len(value) == 2 else (math.nan, math.nan)
    if not -math.inf < low < high < math.inf:
        raise InputError(f"the rating range must be two finite numbers, the lower first, not {value!r}")
    return low, high
