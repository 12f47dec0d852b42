"""A rough estimate of the time that a fit has left."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace

from kpcomplete.fitting.ceiling import Size
from kpcomplete.model.settings import Settings, SolverKind
from kpcomplete.solvers.control import FINAL_STAGE, Progress

_STEPS_TO_TUNE, _FEWEST_LEFT = 72, 8
_STEPS_TO_TIME = 16
# A step's cost goes as the rank plus this.
_OVERHEAD = 24
# By this step of the final solve, the rank has done growing.
_GROWN = 20


class Forecast:
    """Adds `seconds_left` to each report: the steps that a fit of this size usually takes, at the recent pace."""

    def __init__(
        self,
        size: Size,
        settings: Settings,
        tell: Callable[[Progress], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._tell, self._clock, self._deadline = tell, clock, clock() + (settings.time_limit or math.inf)
        self._final_rank = min(size.likely_rank, size.rank_limit(settings) or size.likely_rank)
        self._rough_rank = min(self._final_rank, size.rank_limit(settings, is_rough=True) or self._final_rank)
        usual = min(120, max(24, math.isqrt(size.ratings) // 30))
        self._most_steps = settings.max_iter
        self._final_steps = settings.max_iter if settings.solver == SolverKind.CLASSIC else usual
        self._recent: deque[tuple[float, int]] = deque(maxlen=_STEPS_TO_TIME + 1)
        self._rough_steps = 0

    def __call__(self, progress: Progress) -> None:
        self._recent.append((now := self._clock(), progress.rank + _OVERHEAD))
        self._rough_steps += progress.stage != FINAL_STAGE
        if len(self._recent) > 2:
            (since, _), *timed = self._recent
            left = (now - since) * self._work_left(progress) / sum(work for _, work in timed)
            progress = replace(progress, seconds_left=max(0.0, min(left, self._deadline - now)))
        self._tell(progress)

    def _work_left(self, progress: Progress) -> int:
        if progress.stage != FINAL_STAGE:
            tuning = max(_FEWEST_LEFT, _STEPS_TO_TUNE - self._rough_steps) * (self._rough_rank + _OVERHEAD)
            return tuning + min(self._final_steps, self._most_steps) * (self._final_rank + _OVERHEAD)
        steps = max(self._final_steps - progress.step, progress.step // 8, 1)
        rank = progress.rank if progress.step >= _GROWN else max(progress.rank, self._final_rank)
        return min(steps, self._most_steps - progress.step) * (rank + _OVERHEAD)
