"""Sums over the events near a moment, with weights that fade exponentially on both sides of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from kpcomplete.support.arrays import Floats, Indices

# A weight of exp(-60) is as good as none, and smaller ones are slow to multiply.
_FARTHEST = 60.0


class Events(NamedTuple):
    """Finite times, each in a group, such as that of one user."""

    groups: Indices
    times: Floats

    def keys(self) -> NDArray[np.complex128]:
        """numpy orders complex numbers by their real part first, so these sort by group and then by time."""
        return np.asarray(self.groups + 1j * self.times, dtype=np.complex128)


def faded_sums(events: Events, values: Floats, asked: Events, scales: Floats) -> Floats:
    """sums[a, s] = the sum, over the events e of a's group, of exp(-|time_e - time_a| / scales[s]) values[e].

    `values` is events by columns, and the result asked by scales by columns. Each event is added to the asked moment
    on either side of it, and those are passed along by a recurrence, so the work is linear but for one sort.
    """
    from scipy.linalg.lapack import dtbtrs
    from scipy.sparse import csc_array

    keys, place = np.unique(asked.keys(), return_inverse=True)
    sums = np.zeros((len(keys), len(scales), values.shape[1]), dtype=np.float32)
    if not len(keys) or not len(values):
        return sums[place]
    following, values = keys.searchsorted(events.keys()).astype(np.int32), values.astype(np.float32)
    steps = np.where(np.diff(keys.real) == 0, np.diff(keys.imag) / scales[0], np.inf)
    one_each = np.arange(len(values) + 1, dtype=np.int32)
    # The recurrence x[n] = own[n] + fade[n] x[n - 1] is a bidiagonal system, and the one backwards is its transpose.
    bands = np.ones((2, len(keys)), order="F")
    for neighbour, transposed in ((following, "N"), (following - 1, "T")):
        at = neighbour.clip(0, len(keys) - 1)
        is_near = (at == neighbour) & (keys.real[at] == events.groups)
        gaps = np.where(is_near, np.abs(keys.imag[at] - events.times) / scales[0], np.inf).astype(np.float32)
        for column, scale in enumerate((scales / scales[0]).tolist()):
            own = csc_array((_fades(gaps, scale), at, one_each), shape=(len(keys), len(values))) @ values
            bands[1, :-1] = -_fades(steps, scale)
            sums[:, column] += dtbtrs(bands, own, uplo="L", trans=transposed, diag="U")[0]
    return sums[place]


def _fades(gaps: Floats, scale: float) -> Floats:
    exponents = np.maximum(gaps * (-1 / scale), -_FARTHEST, dtype=np.float32)
    return np.asarray(np.exp(exponents, out=exponents))
