"""The ball of the (k,p)-support norm, as the solvers see it."""

import math
from dataclasses import dataclass
from numbers import Real

import numpy as np

from kpcomplete.norms.projection import project_magnitudes
from kpcomplete.norms.value import support_norm
from kpcomplete.support.arrays import Floats, Indices
from kpcomplete.support.errors import InputError

# A fit whose largest value is held at 1/k of the sum ends slightly to either side of that.
_CAP_MARGIN = 0.99


@dataclass(frozen=True)
class Ball:
    """The convex hull of the vectors with at most k non-zero entries and an lp norm of at most alpha.

    The methods take finite float64 vectors of any length and leave them unchanged.
    A k above the length means the length.
    """

    k: int
    p: float
    alpha: float = 1.0

    def __post_init__(self) -> None:
        if not (_is_number(self.k) and 1 <= self.k < math.inf and self.k == int(self.k)):
            raise InputError(f"k must be a whole number of at least 1, not {self.k!r}")
        if not (_is_number(self.p) and self.p >= 1):
            raise InputError(f"p must be a number from 1 to inf, not {self.p!r}")
        if not (_is_number(self.alpha) and 0 <= self.alpha < math.inf):
            raise InputError(f"alpha must be a finite number of at least 0, not {self.alpha!r}")
        # A numpy scalar would bring its own precision and overflow warnings into the arithmetic.
        for name, kind in (("k", int), ("p", float), ("alpha", float)):
            object.__setattr__(self, name, kind(getattr(self, name)))

    @property
    def trace_radius(self) -> float:
        """alpha * k^(1 - 1/p): the radius of the smallest l1 ball that holds this one."""
        return self.alpha * math.pow(self.k, 1 - 1 / self.p)

    def norm(self, w: Floats) -> float:
        """The (k,p)-support norm of w, which does not depend on alpha."""
        ascending = np.abs(w)
        ascending.sort()
        if not (w.size and ascending[-1]):
            return 0.0
        return support_norm(ascending, self._places(w), self.p)

    def dual(self, g: Floats) -> float:
        """The lq norm of the k largest magnitudes of g, where 1/p + 1/q = 1. It does not depend on alpha."""
        if not g.any():
            return 0.0
        top = np.abs(g[self._support(g)])
        largest = float(top.max())
        if self.p == 1:
            return largest
        q = 1 + 1 / (self.p - 1)
        return largest * math.pow(float(np.sum((top / largest) ** q)), 1 / q)

    def acts_as_trace_ball(self, magnitudes: Floats) -> bool:
        """Whether, around this point, the norm is a multiple of the l1 norm: no entry comes near 1/k of their sum."""
        return bool(self.p == 1 or self.k == 1 or self.k * magnitudes.max(initial=0) <= _CAP_MARGIN * magnitudes.sum())

    def oracle(self, g: Floats) -> Floats:
        """A minimiser s of <s, g> over the ball: -sign(g) * abs(g)^(1/(p-1)) on the k largest, scaled to norm alpha."""
        vertex = np.zeros(g.size)
        if not g.any():
            return vertex
        support = self._support(g)
        top = np.abs(g[support])
        if self.p in (1, math.inf):
            weights = np.sign(top)
        else:
            top /= top.max()
            weights = top ** (1 / (self.p - 1))
            weights /= weights.dot(top) ** (1 / self.p)  # weights * top is weights^p
        vertex[support] = _with_signs(self.alpha * weights, -g[support])
        return vertex

    def project(self, w: Floats) -> Floats:
        """The point of the ball nearest to w, as a new array."""
        return _with_signs(project_magnitudes(np.abs(w), self._places(w), self.p, self.alpha), w)

    def _places(self, w: Floats) -> int:
        """The k that applies to w. At p = 1 every k gives the l1 norm, and 1 is the cheapest."""
        return 1 if self.p == 1 else min(self.k, w.size)

    def _support(self, g: Floats) -> Indices:
        """The positions of the k largest magnitudes."""
        k = self._places(g)
        return np.abs(g).argpartition(-k)[-k:]


def _is_number(value: object) -> bool:
    return isinstance(value, Real) and not isinstance(value, bool)


def _with_signs(magnitudes: Floats, signs: Floats) -> Floats:
    """Sign the magnitudes in place."""
    np.copysign(magnitudes, signs, out=magnitudes)
    magnitudes += 0.0  # turns -0.0 into 0.0
    return magnitudes
