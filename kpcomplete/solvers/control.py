"""When a solver stops, how it reports progress, and where it saves it."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from threading import Event
from typing import TYPE_CHECKING

from kpcomplete.support.status import Status

if TYPE_CHECKING:
    from kpcomplete.solvers.objective import Point

FINAL_STAGE = "fitting"


@dataclass(frozen=True)
class Limits:
    """`tol` bounds the duality gap as a share of the objective; `rank` bounds the rank of every iterate."""

    tol: float
    max_iter: int
    rank: int | None = None


@dataclass(frozen=True)
class Progress:
    """The state after a step. `gap` is the last estimate of the gap over the objective, if there is one.

    `seconds_left` is a rough estimate for the whole fit, once there is something to go by.
    """

    stage: str
    step: int
    rank: int
    objective: float
    gap: float | None
    seconds_left: float | None = None


class Journal:
    """Where a fit leaves what another run could resume from. This one keeps nothing."""

    def recalled(self, rough_fit: Callable[[], "Point"], control: "Control") -> "Point":
        """The result of the next rough fit, which is run unless an earlier run finished it."""
        return rough_fit()

    def keep(self, point: "Point") -> None:
        """Offer the final solve's latest point."""

    def latest(self) -> "Point | None":
        """The point that an earlier run's final solve had reached."""
        return None


@dataclass(frozen=True)
class Control:
    """How the caller watches and stops a running fit. `deadline` is a reading of `time.monotonic`.

    The solver works on ratings divided by `unit`, so its objective is multiplied by unit^2 for reports.
    """

    on_progress: Callable[[Progress], None] | None = None
    interrupt: Event = field(default_factory=Event)
    deadline: float = math.inf
    stage: str = FINAL_STAGE
    unit: float = 1.0
    journal: Journal = field(default_factory=Journal)

    def report(self, step: int, rank: int, objective: float, gap: float | None) -> None:
        if self.on_progress:
            self.on_progress(Progress(self.stage, step, rank, self.unit**2 * objective, gap))

    def halted(self) -> Status | None:
        if self.interrupt.is_set():
            return Status.INTERRUPTED
        return Status.TIME_LIMIT if time.monotonic() >= self.deadline else None

    def reason_to_stop(self, steps: int, limits: Limits) -> Status | None:
        return self.halted() or (Status.MAX_ITER if steps >= limits.max_iter else None)
