"""The figures of one fit."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import exponent_for_json
from kpcomplete.support.checks import known_fields
from kpcomplete.support.status import Status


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
        scale: "items" if each item was centred and scaled, and otherwise "none".
        spreads_differ: the items look measured in different units, whether or not they were scaled.
        scaled: when scaled, the held-out errors in each item's own spread; `scaled_baseline` is for column means.
        scaled_test: the same on a test file, beside `scaled_test_baseline`.
        feature_weights: how much the "user" and the "item" side features count for ids with ratings.
        without_features: the held-out errors that made the choices, had there been no side features.
        memory_to_lift: if the rank ceiling bound, roughly the gigabytes that would lift it.
        holdout: whether the held-out ratings were "random" or the "newest".
        known: of the newest, the errors where the fit knew both the user and the item; `newcomers` is for the rest.
        timed: the model keeps its ratings' times, and its lists by choice use them.
        with_time: the held-out errors that made the choices, after the second stage, if that was kept.
        test_without_time: the test errors before the second stage, if it changed them.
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
    scale: str = "none"
    spreads_differ: bool = False
    scaled: Errors | None = None
    scaled_baseline: Errors | None = None
    scaled_test: Errors | None = None
    scaled_test_baseline: Errors | None = None
    weighted: bool = False
    feature_weights: dict[str, float] = field(default_factory=dict, hash=False)
    without_features: Errors | None = None
    memory_to_lift: float | None = None
    holdout: str = "random"
    known: Errors | None = None
    newcomers: Errors | None = None
    timed: bool = False
    with_time: Errors | None = None
    test_without_time: Errors | None = None

    def share_of(self, errors: Errors) -> float:
        """The share of the held-out ratings that `known` or `newcomers` is measured on."""
        return errors.count / sum(each.count for each in (self.known, self.newcomers) if each)

    def to_dict(self) -> dict[str, Any]:
        """Plain values for strict JSON: an infinite p is "inf", and errors that were not measured are left out."""
        fields: dict[str, Any] = asdict(self) | {"p": exponent_for_json(self.p), "status": str(self.status)}
        for name, errors in (("known", self.known), ("newcomers", self.newcomers)):
            if errors:
                fields[name]["share"] = self.share_of(errors)
        return {name: value for name, value in fields.items() if value is not None or name not in _ERRORS}

    @classmethod
    def from_dict(cls, fields: dict[str, Any]) -> Self:
        errors = {name: Errors(**known_fields(Errors, fields[name])) for name in _ERRORS if name in fields}
        return cls(
            **{**known_fields(cls, fields), **errors, "p": float(fields["p"]), "status": Status(fields["status"])}
        )


_ERRORS = [name for name, kind in FitReport.__annotations__.items() if kind == Errors | None]
