"""What scikit-learn asks of an estimator, with no need of scikit-learn until it asks."""

import sys
from copy import deepcopy
from typing import Any, Self


class TakesWeights:
    """scikit-learn's metadata routing, for `sample_weight` in `fit` and `score`."""

    def get_metadata_routing(self) -> Any:
        from sklearn.utils.metadata_routing import MetadataRequest

        if hasattr(self, "_metadata_request"):
            return deepcopy(self._metadata_request)
        request = MetadataRequest(owner=type(self).__name__)
        for method in (request.fit, request.score):
            method.add_request(param="sample_weight", alias=None)
        return request

    def set_fit_request(self, *, sample_weight: bool | str | None) -> Self:
        return self._requesting("fit", sample_weight)

    def set_score_request(self, *, sample_weight: bool | str | None) -> Self:
        return self._requesting("score", sample_weight)

    def _requesting(self, method: str, alias: bool | str | None) -> Self:
        request = self.get_metadata_routing()
        getattr(request, method).add_request(param="sample_weight", alias=alias)
        self._metadata_request: Any = request  # `clone` copies the attribute of this name
        return self


def is_being_cross_validated() -> bool:
    """Whether scikit-learn is fitting one fold. It gives the estimator no other sign that rows have been cut out."""
    frame: Any = sys._getframe()
    while frame and frame.f_globals.get("__name__") != "sklearn.model_selection._validation":
        frame = frame.f_back
    return frame is not None
