"""The norm's public functions. A 1-D input is a vector; a 2-D input is a matrix, and gets the spectral form."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from kpcomplete.norms.ball import Ball
from kpcomplete.support.arrays import Floats
from kpcomplete.support.errors import InputError


def kp_norm(x: ArrayLike, k: int, p: float) -> float:
    """The (k,p)-support norm of a vector, or of a matrix's singular values.

    Its unit ball is the convex hull of the vectors with at most k non-zero entries and an lp norm of at most 1.
    p is in [1, inf], and a k above the dimension means the dimension.
    """
    return Ball(k, p).norm(_spectrum(as_finite_array(x, "x")))


def dual_norm(x: ArrayLike, k: int, p: float) -> float:
    """The dual of `kp_norm`: the lq norm of the k largest magnitudes or singular values, where 1/p + 1/q = 1."""
    return Ball(k, p).dual(_spectrum(as_finite_array(x, "x")))


def linear_oracle(gradient: ArrayLike, k: int, p: float, alpha: float = 1.0) -> Floats:
    """A minimiser s of <s, gradient> subject to kp_norm(s, k, p) <= alpha, in the shape of the gradient.

    It has at most k non-zero entries, or rank at most k, and <s, gradient> = -alpha * dual_norm(gradient, k, p).
    """
    return _map_spectrum(Ball(k, p, alpha).oracle, as_finite_array(gradient, "gradient"))


def project(x: ArrayLike, k: int, p: float, alpha: float = 1.0) -> Floats:
    """The point nearest to x, in the Euclidean or Frobenius norm, whose `kp_norm` is at most alpha, as a new array."""
    return _map_spectrum(Ball(k, p, alpha).project, as_finite_array(x, "x"))


def as_finite_array(values: ArrayLike, name: str, dimensions: tuple[int, ...] = (1, 2)) -> Floats:
    """The values in float64, or an InputError unless they are finite reals with an allowed number of dimensions."""
    try:
        array = np.asarray(values)
        if array.dtype.kind in "biufO":
            array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a dense, rectangular array of real numbers") from error
    if array.dtype != np.float64:
        raise InputError(f"{name} must hold real numbers, not {array.dtype.name}")
    if array.ndim not in dimensions:
        allowed = " or ".join(f"{count}-D" for count in dimensions)
        raise InputError(f"{name} must be {allowed}, not of shape {array.shape}")
    if array.size == 0:
        raise InputError(f"{name} is empty")
    if not np.isfinite(array).all():
        raise InputError(f"{name} holds NaN or infinity")
    return array


def _spectrum(array: Floats) -> Floats:
    """A vector itself, or the singular values of a matrix."""
    return array if array.ndim == 1 else _representable(np.linalg.svd(array, compute_uv=False))


def _map_spectrum(function: Callable[[Floats], Floats], array: Floats) -> Floats:
    """function(array) for a vector, and U diag(function(s)) V' for a matrix U diag(s) V'."""
    if array.ndim == 1:
        return function(array)
    left, values, right = np.linalg.svd(array, full_matrices=False)
    mapped = function(_representable(values))
    if np.array_equal(mapped, values):
        return array + 0.0  # multiplying the factors back would only add rounding
    kept = np.flatnonzero(mapped)
    matrix: Floats = (left[:, kept] * mapped[kept]) @ right[kept] + 0.0  # adding 0.0 turns -0.0 into 0.0
    return matrix


def _representable(singular_values: Floats) -> Floats:
    if not np.isfinite(singular_values[0]):
        raise InputError("the matrix's largest singular value overflows float64: scale the matrix down")
    return singular_values
