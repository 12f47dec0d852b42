"""One Gaussian over the encoded columns, and the correction to it."""

from dataclasses import dataclass

import numpy as np

from kpcomplete.support.arrays import Floats
from kpcomplete.tables.columns.column import firsts_of, spans_of
from kpcomplete.tables.encoding import Encoding
from kpcomplete.tables.gaussian import GappyRows, Gaussian, work_per_row
from kpcomplete.tables.prediction import Prediction, Watch
from kpcomplete.tables.static.correction import Correction

# The work of one step of EM, in the units of `work_per_row`, past which a sample of the rows stands for all.
_WORK_PER_STEP = 3e9
_FEWEST_ROWS, _ROWS_PER_FEATURE = 2000, 10
_ROWS_TO_JUDGE_BY = 1000
_NUMBERS_PER_CHUNK = 20_000_000


@dataclass(frozen=True, eq=False)
class StaticModel:
    """`head_prior` and `ramp_prior` are the rows of the identity that the heads and the other features were given."""

    encoding: Encoding
    gaussian: Gaussian
    head_prior: float
    ramp_prior: float
    correction: Correction | None = None

    @property
    def prior(self) -> Floats:
        return np.where(np.arange(len(self.encoding.owners)) < self.encoding.heads, self.head_prior, self.ramp_prior)

    def refitted(self, rows: GappyRows, steps: int) -> "StaticModel":
        gaussian = self.gaussian.refitted(rows, self.prior, steps)
        return StaticModel(self.encoding, gaussian, self.head_prior, self.ramp_prior)

    def predict(self, values: Floats, watch: Watch | None = None) -> Prediction:
        height, parts = max(1, _NUMBERS_PER_CHUNK // (len(self.encoding.owners) ** 2 // 8 + 500)), []
        for first in range(0, len(values), height):
            if watch:
                watch.announce(f"filling row {first + 1:,} of {len(values):,}", first, len(values))
            parts.append(self.predict_rows(GappyRows(self.encoding.encode(values[first : first + height]))))
        return Prediction.stacked(parts)

    def predict_rows(self, rows: GappyRows) -> Prediction:
        spans = spans_of(self.encoding.columns)
        means, variances = self.gaussian.conditional(rows)
        heads, firsts = means[:, : self.encoding.heads], firsts_of(self.encoding.columns)
        if self.correction:
            heads = heads + self.correction.at(heads, rows.gaps[:, firsts], spans)
        return Prediction(self.encoding.scores(heads), np.log(variances[:, firsts, None] + 1e-12) / 2)


def affordable_rows(encoding: Encoding, values: Floats, share: float = 1.0) -> int:
    """How many rows one step of EM should take, if it may do this share of the usual work."""
    work = work_per_row(np.isnan(values[:_ROWS_TO_JUDGE_BY, encoding.owners]))
    return max(_FEWEST_ROWS, _ROWS_PER_FEATURE * encoding.heads, int(share * _WORK_PER_STEP / work))
