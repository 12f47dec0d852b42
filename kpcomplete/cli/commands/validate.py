"""kpcomplete validate"""

from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import file_option, option
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.output.console import Messages, describe_step, show_table
from kpcomplete.cli.output.streams import check_paths, json_line, opened, report_stream
from kpcomplete.model.settings import Holdout, Metric, Scale, Settings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.selection.plan import GRIDS, PROTOCOLS, GridName, Protocol, Split, SplitKind
from kpcomplete.solvers.control import Control
from kpcomplete.support.checks import gigabytes, whole_number
from kpcomplete.support.errors import NO_RATINGS, InputError, counted
from kpcomplete.support.files import is_stream
from kpcomplete.writing.kinds import FINDINGS, MODEL, SEARCH_CHECKPOINT, OutputKind

if TYPE_CHECKING:
    from kpcomplete.model.model import Model
    from kpcomplete.selection.findings import Findings
    from kpcomplete.selection.study import Study

_DEFAULT_TRIALS = 5
# Norms often differ by less than the default tolerance of a single fit can show.
_DEFAULT_TOL = 3e-3


def _axis(name: str, help: str) -> Any:
    return option(f"--{name}", help=help, panel="Grid", metavar="LIST")


@guide(
    examples={
        "Search the usual norms, and save the winner": "kpcomplete validate ratings.csv -o best.kpm",
        "Compare a few, and draw the result": "kpcomplete validate ratings.csv --k 1,4 --p 2,inf --report report.html",
    },
    main=["--k", "--p", "--trials", "--output", "--report", "--jobs"],
)
@reads(ratings_options)
def validate(
    source: options.RatingsFile,
    reading: ReadOptions,
    k: Annotated[str | None, _axis("k", "Values of k, as 1,2,4 or 1:20.")] = None,
    p: Annotated[str | None, _axis("p", "Values of p, as 1,2,inf. 1:16:5 is 5 values in geometric series.")] = None,
    alpha: Annotated[str | None, _axis("alpha", "Values of alpha. By default each norm searches for its own.")] = None,
    rank: Annotated[str | None, _axis("rank", "Limits on the rank, as 5,10,none.")] = None,
    model: Annotated[str | None, _axis("model", "Any of full, biased, plain and covariance.")] = None,
    grid: Annotated[GridName, option(help="The values for lists that are not given.", panel="Grid")] = GridName.SMALL,
    holdout: Annotated[
        float | None, option(help="Test on this random share.", panel="Split", show_default="0.1")
    ] = None,
    folds: Annotated[int | None, option(help="Test on each of this many folds.", panel="Split")] = None,
    per_user: Annotated[float | None, option(help="Train on this share or number per user.", panel="Split")] = None,
    by_time: Annotated[float | None, option(help="Test on this share of latest ratings.", panel="Split")] = None,
    protocol: Annotated[Protocol | None, option(help="The paper's split, chosen by NMAE.", panel="Split")] = None,
    test: Annotated[Path | None, file_option(help="Test on these ratings. They choose nothing.", panel="Split")] = None,
    trials: Annotated[
        int | None, option(help="How often to repeat the split.", show_default="5; 1 by folds or time")
    ] = None,
    threshold: options.Threshold = False,
    metric: options.ChooseBy = None,
    rating_range: options.RatingRange = None,
    scale: options.Scaling = Scale.AUTO,
    user_features: options.UserFeatures = None,
    item_features: options.ItemFeatures = None,
    weights: options.Weights = None,
    no_time: options.NoTime = False,
    seed: options.Seed = 0,
    output: Annotated[Path | None, file_option("--output", "-o", help="Save the winning model here.")] = None,
    report: Annotated[Path | None, file_option(help="Write a report: .html, .json, .csv, .xlsx or .parquet.")] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
    jobs: Annotated[int, option(help="Run paths in this many processes.", panel="Running")] = 1,
    scheduler: Annotated[
        str | None,
        option(
            help="Run paths on a Dask cluster: its address, or a scheduler file.", panel="Running", metavar="ADDRESS"
        ),
    ] = None,
    checkpoint: Annotated[
        Path | None, file_option(help="Keep finished paths here, and resume from them.", panel="Running")
    ] = None,
    tol: options.Tol = _DEFAULT_TOL,
    max_iter: options.MaxIter = Settings.max_iter,
    memory: options.Memory = None,
    compiled: options.Compiled = None,
    threads: options.Threads = None,
) -> None:
    """Find which k, p, alpha and rank suit the ratings, and by how much."""
    values = GRIDS[grid].overridden(k, p, alpha, rank, model)
    amounts = {
        SplitKind.HOLDOUT: holdout,
        SplitKind.FOLDS: folds,
        SplitKind.PER_USER: per_user,
        SplitKind.TIME: by_time,
    }
    split = _one_split(amounts, protocol, test)
    settings = Settings(
        tol=tol,
        max_iter=max_iter,
        threshold=threshold,
        metric=metric or (Metric.NMAE if protocol else Metric.RMSE),
        rating_range=rating_range,
        seed=seed,
        threads=threads,
        scale=scale,
        memory=None if memory is None else gigabytes("memory", memory),
        compiled=compiled,
        holdout=Holdout.NEWEST if split.kind == SplitKind.TIME else Holdout.RANDOM,
        use_time=not no_time,
    )
    trial_count = _trial_count(trials, split)
    if whole_number("jobs", jobs, 1) > 1 and scheduler:
        raise InputError("--jobs and --scheduler are two places to run the same work: give one")
    outputs, messages, report_kind = [output, report, checkpoint], Messages(quiet), _report_kind(report)
    OutputKind.of(output, MODEL)
    OutputKind.of(checkpoint, SEARCH_CHECKPOINT)
    check_paths(outputs, [source, test, user_features, item_features])

    from kpcomplete.cli.fitting import suggest_extra, tell_of
    from kpcomplete.cli.inputs import Inputs, any_times
    from kpcomplete.fitting.fit import fit_model
    from kpcomplete.model.storage import write_model
    from kpcomplete.selection.study import Study

    inputs = Inputs(reading, messages, outputs, threads).with_options(weights=weights, rating_range=rating_range)
    features = inputs.features(user_features, item_features)
    ratings = inputs.ratings(source, times=split.kind == SplitKind.TIME or any_times(not no_time))
    if ratings.values.min() == ratings.values.max():
        raise InputError(f"{NO_RATINGS}, whose --test scores the lists")
    test_ratings = inputs.test_ratings(test, with_times=ratings.times is not None)
    study = Study.of(ratings, values, settings, trial_count, split, test_ratings, features, messages.notify)
    suggest_extra(len(ratings), settings, messages)
    findings = _search(study, messages, jobs, scheduler, checkpoint)
    with messages.progress("fitting the winner") as show:
        control = Control(lambda step: show(f"the winner, {describe_step(step)}"))
        winner = fit_model(ratings, findings.final_settings(), control, features=features, test=test_ratings).model
    winner = replace(winner, settings=replace(winner.settings, scale=scale))
    tell_of(winner, messages)
    if output:
        with opened(output) as file:
            write_model(winner, file)
    if report:
        with opened(report) as file:
            _write_report(file, report_kind, findings, winner, source)
    _show(findings, winner, output, report, as_json=json)


def _one_split(amounts: dict[SplitKind, float | None], protocol: Protocol | None, test: Path | None) -> Split:
    splits = [Split(kind, amount) for kind, amount in amounts.items() if amount is not None]
    splits += [PROTOCOLS[protocol]] if protocol else []
    splits += [Split(SplitKind.FILE)] if test else []
    if len(splits) > 1:
        raise InputError("give only one of --holdout, --folds, --per-user, --by-time, --protocol and --test")
    return splits[0] if splits else Split()


def _trial_count(trials: int | None, split: Split) -> int:
    if trials is None:
        trials = 1 if split.kind in (SplitKind.FOLDS, SplitKind.TIME) else _DEFAULT_TRIALS
    if whole_number("trials", trials, 1) > 1 and split.kind == SplitKind.TIME:
        raise InputError("--by-time makes the same split every time, so it takes one trial")
    return trials * (int(split.amount) if split.kind == SplitKind.FOLDS else 1)


def _report_kind(report: Path | None) -> OutputKind:
    if report is None or str(report) == "-" or (is_stream(report) and not report.suffix):
        return OutputKind.JSON
    return OutputKind.of(report, FINDINGS)


def _search(study: "Study", messages: Messages, jobs: int, scheduler: str | None, saved: Path | None) -> "Findings":
    from kpcomplete.model.checkpoint import Checkpoint
    from kpcomplete.selection import runners
    from kpcomplete.selection.findings import conclude
    from kpcomplete.selection.search import saved_outcomes, search

    study.divide(0)  # a split that cannot be made is reported from here, and not from a worker
    checkpoint = Checkpoint(saved, study.fingerprint()) if saved else None
    if checkpoint and checkpoint.records:
        messages.note(f"{saved}: resuming after {counted(len(saved_outcomes(checkpoint)), 'finished path')}")
    with ExitStack() as stack:
        if scheduler:
            run = stack.enter_context(runners.on_cluster(study, scheduler))
        else:
            run = stack.enter_context(runners.in_processes(study, jobs)) if jobs > 1 else runners.in_this_process(study)
        show = stack.enter_context(messages.progress("searching"))
        outcomes = search(study, run, checkpoint, lambda done, total: show(f"{done} of {total} paths", done, total))
    return conclude(study, outcomes)


def _as_json(findings: "Findings", winner: "Model") -> str:
    from kpcomplete.reports import data

    return json_line(data.as_dict(findings, winner.report))


def _write_report(file: BinaryIO, kind: OutputKind, findings: "Findings", winner: "Model", source: Path) -> None:
    if kind is OutputKind.JSON:
        file.write(_as_json(findings, winner).encode())
    elif kind is OutputKind.HTML:
        from kpcomplete.cli.fitting import shown_name
        from kpcomplete.reports.page import as_html

        file.write(as_html(findings, winner, shown_name(source)).encode(errors="replace"))
    else:
        from kpcomplete.writing.findings import write_findings

        write_findings(findings, file, kind)


def _show(findings: "Findings", winner: "Model", output: Path | None, report: Path | None, *, as_json: bool) -> None:
    from kpcomplete.cli.output.fit_summary import show_fit
    from kpcomplete.reports import wording

    with report_stream(output, report) as stream:
        if as_json:
            stream.write(_as_json(findings, winner))
            return
        stream.write(f"{wording.heading(findings)}\n\n")
        header, rows = wording.table(findings, findings.families)
        show_table(stream, rows, header)
        stream.write("\n" + "\n".join(wording.verdicts(findings)) + "\n\nThe winner, fitted to all the ratings:\n")
        show_fit(stream, winner, [("saved", str(output))] if output else [])
