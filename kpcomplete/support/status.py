"""How a fit ended: what the solvers decide and a saved model remembers."""

from enum import StrEnum


class Status(StrEnum):
    """Why a fit stopped. Only CONVERGED claims that the gap met the tolerance."""

    CONVERGED = "converged"
    RANK_LIMITED = "rank_limited"
    MAX_ITER = "max_iter"
    TIME_LIMIT = "time_limit"
    INTERRUPTED = "interrupted"
