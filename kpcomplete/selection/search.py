"""Cover a grid in every trial, solving each distinct problem once."""

from collections.abc import Callable, Iterable
from itertools import groupby, product

from kpcomplete.model.checkpoint import Checkpoint
from kpcomplete.selection.plan import TRACE_NORM
from kpcomplete.selection.runners import Runner
from kpcomplete.selection.study import Outcome, PathJob, Setting, Study, restated


def search(
    study: Study,
    run: Runner,
    checkpoint: Checkpoint | None = None,
    on_progress: Callable[[int, int], None] | None = None,
) -> list[Outcome]:
    """The outcome of every setting in every trial, with the simplest setting first within a trial.

    The trace norm goes first, since its fit often settles other norms too. `on_progress` gets the number of
    paths done, and their total.
    """
    grid, norms = study.grid, study.grid.norms(min(study.ratings.shape))
    cells = [
        (trial, Setting(model, rank, *norm))
        for trial, model, rank, norm in product(range(study.trials), grid.models, grid.ranks, norms)
    ]
    done = {(outcome.trial, outcome.setting): outcome for outcome in (saved_outcomes(checkpoint) if checkpoint else [])}

    def finish(wanted: Iterable[tuple[int, Setting]]) -> None:
        for outcomes in run(_jobs(cell for cell in wanted if cell not in done)):
            done.update({(outcome.trial, outcome.setting): outcome for outcome in outcomes})
            if checkpoint:
                checkpoint.save(f"job-{len(checkpoint.records)}", [outcome.to_dict() for outcome in outcomes])
            if on_progress:
                on_progress(len(done), len(cells))

    finish((trial, setting) for trial, setting in cells if setting.k == 1)
    # On a given grid of alphas, each norm's balls have radii of their own.
    if TRACE_NORM in norms and not grid.alphas:
        for trial, setting in cells:
            trace = done[trial, Setting(setting.model, setting.rank_limit, *TRACE_NORM)]
            if setting.k > 1 and (same := restated(trace, setting)):
                done[trial, setting] = same
    finish(cells)
    return [done[cell] for cell in cells]


def saved_outcomes(checkpoint: Checkpoint) -> list[Outcome]:
    return [Outcome.from_dict(fields) for job in checkpoint.records.values() for fields in job]


def _jobs(cells: Iterable[tuple[int, Setting]]) -> list[PathJob]:
    groups = groupby(cells, key=lambda cell: (cell[0], cell[1].model, cell[1].rank_limit, cell[1].k))
    return [PathJob(key[0], tuple(setting for _, setting in group)) for key, group in groups]
