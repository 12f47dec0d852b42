"""Complete rating matrices with the spectral (k,p)-support norm.

The names in `__all__` are the public interface. They are imported on first use, which keeps `--help` quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

from kpcomplete.support.version import __version__ as __version__

__all__ = [
    "Completer",
    "FitReport",
    "Imputer",
    "InputError",
    "Ratings",
    "dual_norm",
    "kp_norm",
    "least_squares",
    "linear_oracle",
    "minimize",
    "project",
    "read_ratings",
]

if TYPE_CHECKING:
    from kpcomplete.estimator import Completer
    from kpcomplete.imputer import Imputer
    from kpcomplete.model.report import FitReport
    from kpcomplete.norms.functions import dual_norm, kp_norm, linear_oracle, project
    from kpcomplete.ratings.table import Ratings
    from kpcomplete.reading.read import read_ratings
    from kpcomplete.solvers.vector import least_squares, minimize
    from kpcomplete.support.errors import InputError
else:
    _MODULES = {
        "support.errors": ["InputError"],
        "estimator": ["Completer"],
        "imputer": ["Imputer"],
        "model.report": ["FitReport"],
        "norms.functions": ["dual_norm", "kp_norm", "linear_oracle", "project"],
        "reading.read": ["read_ratings"],
        "ratings.table": ["Ratings"],
        "solvers.vector": ["least_squares", "minimize"],
    }

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names:
                return getattr(import_module(f"kpcomplete.{module}"), name)
        raise AttributeError(f"module 'kpcomplete' has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
