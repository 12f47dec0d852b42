"""What a model file keeps of a table: its columns, how they are filled, and how far to trust that."""

from dataclasses import asdict, dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from kpcomplete.model.parts import Part, Section
from kpcomplete.support.checks import known_fields
from kpcomplete.tables.calibration import ColumnCalibration
from kpcomplete.tables.columns.column import Column, ColumnKind
from kpcomplete.tables.columns.numerals import NumberStyle
from kpcomplete.tables.encoding import Encoding, Ramp
from kpcomplete.tables.gaussian import Gaussian
from kpcomplete.tables.series.autoregression import Autoregression, Equation
from kpcomplete.tables.series.model import Recipe, SeriesModel
from kpcomplete.tables.series.ordering import Ordering
from kpcomplete.tables.static.correction import Correction
from kpcomplete.tables.static.model import StaticModel

_CORRECTION_SHAPES = {
    "landmarks": "landmarks heads",
    "own": "landmarks heads",
    "weights": "used heads",
    "coefficients": "landmarks heads",
}


@dataclass(frozen=True, eq=False)
class TableModel(Part):
    """`columns` are all those of the table, and the ones at the positions `used` each have a calibration.

    The `filler` is None if the model's own factors, from a Frank-Wolfe fit, fill the table. A series also has its
    `ordering`, and the held-out errors that interpolation made.
    """

    key = "table"

    columns: list[Column]
    has_header: bool
    used: list[int]
    calibrations: list[ColumnCalibration]
    filler: StaticModel | SeriesModel | None = None
    ordering: Ordering = field(default_factory=Ordering)
    interpolation_errors: list[float] = field(default_factory=list)

    @property
    def is_series(self) -> bool:
        return isinstance(self.filler, SeriesModel)

    def header(self) -> dict[str, Any]:
        header = {
            "columns": list(map(asdict, self.columns)),
            "has_header": self.has_header,
            "used": self.used,
            "calibrations": list(map(asdict, self.calibrations)),
        }
        if isinstance(filler := self.filler, StaticModel):
            priors = {"head_prior": filler.head_prior, "ramp_prior": filler.ramp_prior}
            ramps = list(map(asdict, filler.encoding.ramps))
            return header | {"static": priors | {"ramps": ramps, "is_corrected": filler.correction is not None}}
        if isinstance(filler, SeriesModel):
            series = {"ordering": asdict(self.ordering), "interpolation_errors": self.interpolation_errors}
            return header | {"series": series | {"recipe": asdict(filler.recipe)}}
        return header

    def arrays(self) -> dict[str, NDArray[Any]]:
        if isinstance(filler := self.filler, StaticModel):
            arrays = {"mean": filler.gaussian.mean, "covariance": filler.gaussian.covariance}
            return arrays | (vars(filler.correction) if filler.correction else {})
        equations = enumerate(filler.autoregression.equations if filler else [])
        return {f"{name}_{at}": getattr(each, name) for at, each in equations for name in ("slopes", "noise")}

    @classmethod
    def load(cls, saved: Section) -> Self:
        header = saved.header
        columns, used = list(map(_column, header["columns"])), list(map(int, header["used"]))
        calibrations = [_built(ColumnCalibration, each) for each in header["calibrations"]]
        if len(used) != len(calibrations) or not set(used) <= set(range(len(columns))):
            raise ValueError("the table's columns do not fit the rest")
        model = cls(columns, bool(header["has_header"]), used, calibrations)
        encoding = Encoding([columns[at] for at in used], [])
        saved.archive.sizes |= {"used": len(used), "heads": encoding.heads}
        if static := header.get("static"):
            return replace(model, filler=_static(saved, static, encoding))
        if series := header.get("series"):
            recipe = _built(Recipe, series["recipe"])
            equations = [
                Equation(
                    lags, saved.array(f"slopes_{at}", f"terms-{at} heads"), saved.array(f"noise_{at}", "heads heads")
                )
                for at, lags in enumerate(recipe.lag_sets)
            ]
            filler, ordering = (
                SeriesModel(encoding, recipe, Autoregression(equations)),
                _built(Ordering, series["ordering"]),
            )
            return replace(model, filler=filler, ordering=ordering, interpolation_errors=series["interpolation_errors"])
        return model


def _built(kind: Any, fields: dict[str, Any]) -> Any:
    return kind(**known_fields(kind, fields))


def _column(fields: dict[str, Any]) -> Column:
    column: Column = _built(Column, fields)
    return replace(column, kind=ColumnKind(column.kind), style=_built(NumberStyle, fields["style"]))


def _static(saved: Section, header: dict[str, Any], encoding: Encoding) -> StaticModel:
    encoding = replace(encoding, ramps=[_built(Ramp, each) for each in header["ramps"]])
    saved.archive.sizes["encoded"] = len(encoding.owners)
    gaussian = Gaussian(saved.array("mean", "encoded"), saved.array("covariance", "encoded encoded"))
    np.linalg.cholesky(gaussian.covariance)  # its LinAlgError is a ValueError, which reports damage
    arrays = _CORRECTION_SHAPES.items() if header["is_corrected"] else []
    correction = Correction(**{name: saved.array(name, shape) for name, shape in arrays}) if arrays else None
    return StaticModel(encoding, gaussian, float(header["head_prior"]), float(header["ramp_prior"]), correction)
