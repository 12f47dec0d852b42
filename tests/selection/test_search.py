from dataclasses import replace
from math import inf

import numpy as np
import pytest
from scipy import stats

from kpcomplete import Completer, InputError, read_ratings
from kpcomplete.model.checkpoint import Checkpoint
from kpcomplete.model.metrics import Errors
from kpcomplete.model.settings import Metric, ModelKind, Settings
from kpcomplete.ratings.convert import as_ratings
from kpcomplete.selection.findings import Row, compare, conclude
from kpcomplete.selection.plan import GRIDS, Grid, GridName, Split, SplitKind, spaced
from kpcomplete.selection.runners import in_this_process
from kpcomplete.selection.search import search
from kpcomplete.selection.splits import hold_out_test
from kpcomplete.selection.study import Study
from tests.support import low_rank

RATINGS = as_ratings(low_rank(40, 30, rank=3, mean=0))
GRID = Grid((1, 2, 6), (1.0, 2.0, inf), (), (3, None), (ModelKind.PLAIN,))
STUDY = Study(RATINGS, GRID, Settings(threads=1), 1, Split())


def cells(ratings):
    return set(zip(ratings.rows.tolist(), ratings.cols.tolist(), strict=True))


def recording(study, jobs_seen):
    def run(jobs):
        jobs_seen.extend(jobs)
        return in_this_process(study)(jobs)

    return run


def test_lists_and_ranges():
    grid = Grid().overridden("4,1:3", "1:100:3, inf", "10", "none,2..3", "plain,full")
    assert grid == Grid((1, 2, 3, 4), (1, 10, 100, inf), (10,), (2, 3, None), ("plain", "full"))
    paper = GRIDS[GridName.PAPER]
    assert (paper.ks, len(paper.ps), paper.ps[-2:]) == (tuple(range(1, 21)), 21, (50_000, inf))
    assert paper.alphas == pytest.approx(10 ** (np.arange(21) / 4), rel=1e-5)


@pytest.mark.parametrize("text", ["", "0", "x", "3:1", "1:2:3:4", "1.5", "1:999999", "nan"])
def test_bad_lists_are_refused(text):
    with pytest.raises(InputError, match=r"^(--)?k "):
        Grid().overridden(text, None, None, None, None)


def test_folds_test_every_rating_once():
    tests = [cells(hold_out_test(RATINGS, Split(SplitKind.FOLDS, 4), 0, trial)[1]) for trial in range(4)]
    assert (set.union(*tests), sum(map(len, tests))) == (cells(RATINGS), len(RATINGS))


def test_per_user_splits_keep_their_quota():
    counts = np.bincount(RATINGS.rows)
    for amount, quota in ((18, np.minimum(counts, 18)), (0.5, np.round(counts / 2))):
        assert np.array_equal(
            np.bincount(hold_out_test(RATINGS, Split(SplitKind.PER_USER, amount), 0, 0)[0].rows), quota
        )


def test_split_by_time_never_looks_ahead(samples):
    study = replace(STUDY, ratings=read_ratings(samples / "ratings.csv", times=True), split=Split(SplitKind.TIME, 0.2))
    training, validation, test = study.divide(0)
    assert training.times.max() <= validation.times.min()
    assert validation.times.max() <= test.times.min()
    assert len(test) == 2400


@pytest.mark.parametrize("is_given", [True, False])
def test_changing_the_test_ratings_changes_no_choice(is_given):
    study = replace(STUDY, settings=replace(STUDY.settings, threshold=True))
    seen, test = hold_out_test(RATINGS, study.split, 0, 0)
    if is_given:
        studies = [replace(study, ratings=seen, test=replace(test, values=scale * test.values)) for scale in (1, -50)]
    else:
        is_test = np.isin(RATINGS.rows * 30 + RATINGS.cols, test.rows * 30 + test.cols)
        studies = [study, replace(study, ratings=replace(RATINGS, values=np.where(is_test, 99, RATINGS.values)))]
    before, after = (search(each, in_this_process(each)) for each in studies)
    assert [replace(outcome, test=None) for outcome in before] == [replace(outcome, test=None) for outcome in after]
    assert all(one.test.rmse < other.test.rmse for one, other in zip(before, after, strict=True))
    assert conclude(studies[0], before).best.setting == conclude(studies[1], after).best.setting


def test_equivalent_settings_are_solved_once_and_rightly():
    jobs = []
    outcomes = search(STUDY, recording(STUDY, jobs))
    solved = [setting for job in jobs for setting in job.settings]
    assert (len(outcomes), sorted(setting.k for setting in solved)) == (10, [1, 1, 6, 6, 6, 6])
    trace, _, same = (outcome for outcome in outcomes if not outcome.setting.rank_limit and outcome.setting.k < 6)
    objectives = [
        Completer(each.setting.k, each.setting.p, alpha=each.alpha, model="plain", tol=1e-5)
        .fit(RATINGS)
        .report_.objective
        for each in (trace, same)
    ]
    assert objectives[1] == pytest.approx(objectives[0], rel=1e-4)


@pytest.mark.parametrize("alphas", [(), (90.0,)])
def test_a_sweep_over_p_agrees_with_separate_searches_and_shares_its_fits(alphas):
    grid = Grid((2,), (*spaced(1.5, 50_000, 12), inf), alphas, (None,), (ModelKind.PLAIN,))
    study = replace(STUDY, ratings=as_ratings(low_rank(40, 30, noise=1.5, mean=4)), grid=grid)
    swept = search(study, in_this_process(study))
    for outcome in swept:
        alone = replace(study, grid=replace(grid, ps=(outcome.setting.p,), alphas=(outcome.alpha,)))
        [separate] = search(alone, in_this_process(alone))
        assert outcome.validation.rmse == pytest.approx(separate.validation.rmse, rel=0.02)
    assert len({tuple(outcome.spectrum) for outcome in swept}) <= 7


def test_a_path_ends_where_the_ball_stops_binding():
    grid = Grid((1,), (1.0,), tuple(spaced(1e4, 2e4, 9)), (None,), (ModelKind.PLAIN,))
    [outcome] = search(study := replace(STUDY, grid=grid), in_this_process(study))
    assert [alpha for alpha, _ in outcome.curve] == [1e4]


def test_a_path_stops_once_it_has_turned_and_finds_the_grids_best():
    ratings, alphas = as_ratings(low_rank(40, 30, noise=1.5)), tuple(2.0 ** np.arange(-4, 16))
    study = replace(STUDY, ratings=ratings, grid=Grid((1,), (1.0,), alphas, (None,), (ModelKind.BIASED,)))
    [outcome] = search(study, in_this_process(study))
    training, validation, _ = study.divide(0)
    scores = [Completer(1, 1, alpha=alpha, model="biased").fit(training).score(validation) for alpha in alphas]
    assert outcome.alpha == alphas[np.argmax(scores)] < outcome.curve[-1][0] <= 2 * outcome.alpha


def test_a_best_value_on_the_edge_is_reported():
    study = replace(STUDY, grid=Grid((1,), (1.0,), (1.0, 2.0), (None,), (ModelKind.PLAIN,)))
    assert conclude(study, search(study, in_this_process(study))).edges == [
        "the best alpha, 2, is on the edge of the grid: try higher values too"
    ]


def test_paired_test_agrees_with_scipy_and_allows_for_shared_ratings():
    values = [1.0, 1.2, 0.9, 1.1], [0.9, 1.05, 0.85, 1.04]
    first, second = (Row("", [], [Errors(value, 0, 0, 1) for value in each], []) for each in values)
    independent, shared = (compare(first, second, Metric.RMSE, ratio) for ratio in (0, 1))
    assert independent.p_value == pytest.approx(stats.ttest_rel(*values).pvalue)
    assert (independent.is_noise, shared.is_noise) == (False, True)


def test_a_search_that_was_stopped_resumes_without_redoing_paths(tmp_path):
    path, every, jobs = tmp_path / "checkpoint", [], []
    whole = search(STUDY, recording(STUDY, every))

    def stop(done, total):
        if done >= 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search(STUDY, in_this_process(STUDY), Checkpoint(path, STUDY.fingerprint()), stop)
    for _ in range(2):
        assert search(STUDY, recording(STUDY, jobs), Checkpoint(path, STUDY.fingerprint())) == whole
    assert jobs == every[2:]
    path.with_name("cut").write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged"):
        Checkpoint(path.with_name("cut"), STUDY.fingerprint())
    for other in (replace(STUDY, trials=2), replace(STUDY, ratings=replace(RATINGS, values=-RATINGS.values))):
        with pytest.raises(InputError, match="other data or settings"):
            Checkpoint(path, other.fingerprint())
