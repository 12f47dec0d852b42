"""What a search found: the best setting, how the families of norms compare, and what to be wary of."""

import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

from scipy.special import stdtr

from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import Metric, Settings
from kpcomplete.selection.study import Outcome, Setting, Study

BASELINE = "biases only"
_FAMILIES: dict[str, Callable[[Setting], bool]] = {
    "trace norm": lambda setting: setting.k == 1,
    "k-support norm": lambda setting: setting.k == 1 or setting.p == 2,
    "(k,p) norm": lambda setting: True,
}
_SIGNIFICANCE = 0.05
# The search's fits are rough, and cannot tell errors apart that differ by less than this share.
_RESOLUTION = 3e-4


@dataclass(frozen=True)
class Row:
    """One fit for each trial: those of a setting, or a family's winners. The baseline has errors and no outcomes."""

    name: str
    validation: list[Errors]
    test: list[Errors]
    outcomes: list[Outcome]

    @classmethod
    def of(cls, name: str, outcomes: list[Outcome]) -> "Row":
        return cls(name, [each.validation for each in outcomes], [each.test for each in outcomes], outcomes)

    @property
    def setting(self) -> Setting:
        """The setting that most trials have."""
        return statistics.mode(outcome.setting for outcome in self.outcomes)

    @property
    def typical(self) -> Outcome:
        """Of the trials with that setting, the one with the middle alpha."""
        setting = self.setting
        alike = sorted((each for each in self.outcomes if each.setting == setting), key=lambda each: each.alpha)
        return alike[(len(alike) - 1) // 2]


@dataclass(frozen=True)
class Comparison:
    """`gain` is the first's mean test error less the second's. There is no p-value from one trial."""

    first: str
    second: str
    gain: float
    p_value: float | None
    is_noise: bool


@dataclass(frozen=True)
class Findings:
    """`results` has a row for each setting, and `best` is the one of least mean validation error."""

    study: Study
    results: list[Row]
    best: Row
    families: list[Row]
    comparisons: list[Comparison]
    edges: list[str]

    @property
    def metric(self) -> Metric:
        return self.study.settings.metric

    def final_settings(self) -> Settings:
        """The winner's settings. More ratings move the best alpha, so it is chosen again unless it was on a grid."""
        settings = replace(self.best.setting.applied_to(self.study.settings), scale=self.study.scale)
        return replace(settings, alpha=self.best.typical.alpha) if self.study.grid.alphas else settings


def conclude(study: Study, outcomes: list[Outcome]) -> Findings:
    """A family's winner is chosen within each trial, so that no test rating helps to choose the fit that it scores."""
    metric = study.settings.metric
    by_setting: dict[Setting, list[Outcome]] = {}
    for outcome in outcomes:
        by_setting.setdefault(outcome.setting, []).append(outcome)
    results = [Row.of(_name(setting), trials) for setting, trials in by_setting.items()]
    best = results[_first_best([spread(row.validation, metric)[0] for row in results])]

    baselines = [study.baseline(trial) for trial in range(study.trials)]
    families = [Row(BASELINE, [pair[0] for pair in baselines], [pair[1] for pair in baselines], [])]
    for name, belongs in _FAMILIES.items():
        members = [row.outcomes for row in results if belongs(row.setting)]
        winners = [
            fits[_first_best([fit.validation.of(metric) for fit in fits])] for fits in zip(*members, strict=True)
        ]
        if winners and (name != "k-support norm" or 2 in study.grid.ps):
            families.append(Row.of(name, winners))
    training, _, test = study.divide(0)
    comparisons = [compare(*pair, metric, len(test) / len(training)) for pair in combinations(families, 2)]
    return Findings(study, results, best, families, comparisons, list(_edges(study, best)))


def spread(errors: Sequence[Errors], metric: str) -> tuple[float, float | None]:
    """The mean over trials, and the standard deviation if there are several."""
    values = [float(getattr(each, metric)) for each in errors]
    return statistics.fmean(values), statistics.stdev(values) if len(values) > 1 else None


def compare(first: Row, second: Row, metric: Metric, test_to_training: float) -> Comparison:
    """A paired t-test over trials, with Nadeau and Bengio's allowance for trials that share ratings."""
    gains = [one.of(metric) - other.of(metric) for one, other in zip(first.test, second.test, strict=True)]
    gain, p_value = statistics.fmean(gains), None
    if len(gains) > 1:
        error = statistics.stdev(gains) * math.sqrt(1 / len(gains) + test_to_training)
        p_value = float(2 * stdtr(len(gains) - 1, -abs(gain) / error)) if error else float(gain == 0)
    is_tiny = abs(gain) <= _RESOLUTION * spread(first.test, metric)[0]
    return Comparison(first.name, second.name, gain, p_value, is_tiny or p_value is None or p_value >= _SIGNIFICANCE)


def _first_best(errors: Sequence[float]) -> int:
    """The position of the first error that is as good as the least. Settings come simplest first."""
    return next(at for at, error in enumerate(errors) if error <= (1 + _RESOLUTION) * min(errors))


def _name(setting: Setting) -> str:
    norm = "trace norm" if setting.k == 1 else f"k = {setting.k}, p = {setting.p:g}"
    return f"{setting.model}, {norm}" + (f", rank at most {setting.rank_limit}" if setting.rank_limit else "")


def _edges(study: Study, best: Row) -> Iterator[str]:
    """A line for each chosen value that has no neighbour on a side where there could be one."""
    grid, setting, side = study.grid, best.setting, min(study.ratings.shape)
    ranks = [rank or math.inf for rank in grid.ranks]
    axes: list[tuple[str, float, Sequence[float], float, float]] = [
        ("alpha", best.typical.alpha, grid.alphas, 0, math.inf),
        ("rank", setting.rank_limit or math.inf, ranks, 1, side),
    ]
    if setting.k > 1:
        axes += [("k", setting.k, grid.ks, 1, side), ("p", setting.p, grid.ps, 1, math.inf)]
    for name, value, values, least, most in axes:
        if len(values) > 1 and least < value < most and value in (values[0], values[-1]):
            direction = "lower" if value == values[0] else "higher"
            yield f"the best {name}, {value:g}, is on the edge of the grid: try {direction} values too"
