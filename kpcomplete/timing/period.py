"""The times of a model's ratings."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from kpcomplete.model.model import Model
from kpcomplete.model.parts import Part
from kpcomplete.ratings.table import Ratings
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.errors import counted
from kpcomplete.support.notices import Notice, Notify

# The span leaves out this share at either end, so that a mistyped year does not stretch it.
_STRAYS = 0.001
# Among timestamps from this one on (1973), a much smaller number is a code for "unknown", or is in another unit.
_CALENDAR = 1e8
_SPANS_BEFORE, _SPANS_AFTER, _SPANS_TO_UNKNOWN = 3, 10, 1000


@dataclass(frozen=True, eq=False)
class Period(Part):
    """The fit's ratings run from `first` to `last`, in seconds if they are dates. The history holds each one's time."""

    key = "period"
    rating_columns = ("times",)

    first: float
    last: float

    def __post_init__(self) -> None:
        if not -np.inf < self.first < self.last < np.inf:
            raise ValueError("the times do not span anything")

    @classmethod
    def of(cls, times: Floats | None) -> Self | None:
        """None if most times are unknown, or nearly all are the same."""
        if times is None:
            return None
        known = times[np.isfinite(times)]
        if 2 * np.count_nonzero(known >= _CALENDAR) > np.count_nonzero(known):
            known = known[known != 0]
        if 2 * len(known) <= len(times):
            return None
        first, last = map(float, np.quantile(known, [_STRAYS, 1 - _STRAYS], method="nearest"))
        return cls(first, last) if first < last else None

    @property
    def span(self) -> float:
        return self.last - self.first

    def reaches(self, times: Floats) -> Mask:
        """Which times are near enough to the fit's to be in the same unit. NaN is not."""
        earliest = self.first - _SPANS_BEFORE * self.span
        earliest = max(earliest, _CALENDAR) if self.first >= _CALENDAR else earliest
        return (times >= earliest) & (times <= self.last + _SPANS_AFTER * self.span)

    def count_far(self, times: Floats | None) -> int:
        return 0 if times is None else int(np.count_nonzero(~self.reaches(times) & ~np.isnan(times)))

    def far_notice(self, count: int) -> Notice:
        ends = [
            np.datetime64(int(end), "s") if _CALENDAR <= end < 1e11 else f"{end:g}" for end in (self.first, self.last)
        ]
        where = f"far from those of the fit ({ends[0]} to {ends[1]}), or in another unit"
        return Notice(f"ignored {counted(count, 'time')} {where}", is_warning=True)

    def filled(self, times: Floats) -> Floats:
        """The fit's own times, in which an unknown or a stray one is long ago."""
        is_near = self.reaches(times)
        return times if is_near.all() else np.where(is_near, times, self.first - _SPANS_TO_UNKNOWN * self.span)

    def columns_of(self, model: Model, ratings: Ratings) -> dict[str, Floats]:
        """A rating that is folded in with no time is as new as the model's newest."""
        times = np.full(len(ratings), np.nan) if ratings.times is None else ratings.times
        return {"times": np.where(np.isfinite(times), times, model.history.column("times").max(initial=self.last))}


def notify_of_far_times(model: Model, times: Floats | None, notify: Notify) -> None:
    if (period := model.part(Period)) and (count := period.count_far(times)):
        notify(period.far_notice(count))


def without_time(model: Model) -> Model:
    """The model as if its ratings had no times."""
    parts = {key: part for key, part in model.parts.items() if key not in ("period", "drift", "next_pick")}
    history, report = model.history.without_column("times"), replace(model.report, timed=False)
    return replace(model, parts=parts, history=history, report=report)
