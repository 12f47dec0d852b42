"""kpcomplete fit"""

import math
from pathlib import Path
from typing import Annotated

import typer

from kpcomplete.cli import options
from kpcomplete.cli.console import Messages, describe_step
from kpcomplete.cli.interrupts import catching_signals, interrupted_name
from kpcomplete.cli.options import file_option, option
from kpcomplete.cli.outputs import check_paths, json_line, opened, report_stream
from kpcomplete.cli.reading_options import ratings_options, reads
from kpcomplete.files import is_stream
from kpcomplete.model.settings import Metric, ModelKind, Settings, SolverKind
from kpcomplete.reading.options import ReadOptions
from kpcomplete.solvers.control import Control
from kpcomplete.status import Status


@reads(ratings_options)
def fit(
    source: options.RatingsFile,
    reading: ReadOptions,
    k: options.K = 2,
    p: options.P = math.inf,
    alpha: Annotated[
        float | None, option(help="The radius of the norm's ball.", show_default="chosen on held-out ratings")
    ] = None,
    model: Annotated[
        ModelKind, option(help="plain has Z alone, biased adds biases, full also learns from who rated what.")
    ] = ModelKind.FULL,
    rank: Annotated[int | None, option(help="A limit on the rank during the solve.")] = None,
    threshold: options.Threshold = False,
    metric: options.ChooseBy = None,
    rating_range: options.RatingRange = None,
    test: options.TestFile = None,
    warm_start: Annotated[Path | None, file_option(help="Start from this model, matched by id.")] = None,
    seed: options.Seed = 0,
    output: Annotated[
        Path | None, file_option("--output", "-o", help="Save the model here. By default, the input's name with .kpm.")
    ] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
    solver: Annotated[
        SolverKind, option(help="classic is plain Frank-Wolfe, and far slower.", panel="Solver")
    ] = SolverKind.CORRECTIVE,
    tol: options.Tol = Settings.tol,
    max_iter: options.MaxIter = Settings.max_iter,
    time_limit: Annotated[float | None, option(help="The most seconds to spend on steps.", panel="Solver")] = None,
    threads: options.Threads = None,
) -> None:
    """Fit a model to ratings, report its errors, and save it."""
    settings = Settings(
        k=k,
        p=p,
        alpha=alpha,
        model=model,
        rank=rank,
        solver=solver,
        tol=tol,
        max_iter=max_iter,
        time_limit=time_limit,
        threshold=threshold,
        metric=metric or Metric.RMSE,
        rating_range=rating_range,
        seed=seed,
        threads=threads,
    )
    output, messages = output or _named_after(source), Messages(quiet)
    check_paths([output], [source, test, warm_start])

    from kpcomplete.cli.fit_summary import show_fit
    from kpcomplete.cli.inputs import ratings_from
    from kpcomplete.fitting.fit import fit_model, with_test_errors
    from kpcomplete.model.storage import read_model, write_model

    earlier = read_model(warm_start) if warm_start else None
    ratings = ratings_from(source, reading, messages, [output], threads=threads)
    test_ratings = ratings_from(test, reading, messages, [output], threads=threads) if test else None
    with catching_signals() as interrupt:
        with messages.progress("preparing") as show:
            fitted = fit_model(ratings, settings, Control(lambda step: show(describe_step(step)), interrupt), earlier)
        if test_ratings:
            fitted = with_test_errors(fitted, ratings, test_ratings)
        if fitted.report.status == Status.INTERRUPTED:
            output = interrupted_name(output)
        with opened(output) as file:
            write_model(fitted, file)
    if fitted.report.status == Status.INTERRUPTED:
        messages.note(f"interrupted: continue with --warm-start {output}")
    with report_stream(output) as stream:
        if json:
            stream.write(json_line(fitted.report.to_dict() | {"saved": str(output)}))
        else:
            show_fit(stream, fitted, [("saved", str(output))])
    raise typer.Exit(interrupt.status)


def _named_after(source: Path) -> Path:
    if source == options.STANDARD_INPUT or is_stream(source) or str(source) == "/dev/stdin":
        return Path("model.kpm")
    name = Path(source.absolute().name if source.name != ".." else "model")
    if name.suffix.lower() in (".gz", ".bz2", ".xz"):
        name = Path(name.stem)
    return Path(f"{(name.name if source.is_dir() else name.stem) or 'model'}.kpm")
