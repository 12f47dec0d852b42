"""The figures of one fit."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from kpcomplete.checks import known_fields
from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import exponent_for_json
from kpcomplete.status import Status


@dataclass(frozen=True)
class FitReport:
    """What a fit did. The optimal objective lies between `objective - gap` and `objective`, whatever the status.

    Attributes:
        relative_gap: the gap over the objective, which is what `tol` bounds.
        search_finished: false if an interrupt or the time limit cut the search for alpha short.
        norm: the (k,p)-support norm of the fitted Z, at most `alpha`.
        like_trace_norm: no singular value is large enough for k and p to matter, so the trace norm fits the same.
        rank_limit: the limit in force, whether it was asked for or is the ceiling for a large input.
        thresholded: the number of singular values that thresholding set to zero.
        validation: errors on held-out ratings, of the fit that did not see them; `baseline` is for biases alone.
        test: errors on a test file; `test_baseline` is for biases alone.
    """

    k: int
    p: float
    alpha: float
    model: str
    solver: str
    rank: int
    iterations: int
    objective: float
    gap: float
    relative_gap: float
    status: Status
    search_finished: bool
    norm: float
    like_trace_norm: bool
    rank_limit: int | None
    thresholded: int
    users: int
    items: int
    ratings: int
    seconds: float
    validation: Errors | None = None
    baseline: Errors | None = None
    test: Errors | None = None
    test_baseline: Errors | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON: an infinite p is "inf", and errors that were not measured are left out."""
        fields = asdict(self) | {"p": exponent_for_json(self.p), "status": str(self.status)}
        return {name: value for name, value in fields.items() if value is not None or name not in _ERRORS}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        errors = {name: Errors(**known_fields(Errors, fields[name])) for name in _ERRORS if name in fields}
        return cls(
            **{**known_fields(cls, fields), **errors, "p": float(fields["p"]), "status": Status(fields["status"])}
        )


_ERRORS = ("validation", "baseline", "test", "test_baseline")
