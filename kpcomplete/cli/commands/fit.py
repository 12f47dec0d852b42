"""kpcomplete fit"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import file_option, option
from kpcomplete.cli.options.fit import FitJob, fit_options
from kpcomplete.cli.options.groups import takes
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.streams import check_paths, json_line, report_stream
from kpcomplete.model.settings import Holdout
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.files import is_stream
from kpcomplete.support.machine import importing
from kpcomplete.writing.kinds import MODEL, OutputKind


@guide(
    examples={
        "Fit, and save the model as ratings.kpm": "kpcomplete fit ratings.csv",
        "Add genres, and test": "kpcomplete fit ratings.csv --item-features movies.csv --test pairs.csv",
    },
    main=["--output", "--test", "--item-features", "--user-features", "--report"],
)
@reads(ratings_options)
@takes("job", fit_options)
def fit(
    source: options.RatingsFile,
    reading: ReadOptions,
    job: FitJob,
    output: Annotated[
        Path | None, file_option("--output", "-o", help="Save the model here. By default, the input's name with .kpm.")
    ] = None,
    holdout: Annotated[
        Holdout, option(help="newest chooses and measures on the latest tenth, as the future will.", panel="Time")
    ] = Holdout.RANDOM,
    no_time: options.NoTime = False,
    scheduler: Annotated[
        str | None,
        option(
            help="Read and fit on a Dask cluster: its address, or a scheduler file.", panel="Running", metavar="ADDRESS"
        ),
    ] = None,
    json: options.Json = False,
    quiet: options.Quiet = False,
) -> None:
    """Fit a model to ratings, report its errors, and save it."""
    output, messages = output or _named_after(source), Messages(quiet)
    job = replace(job, settings=replace(job.settings, holdout=holdout, use_time=not no_time))
    outputs = [output, *job.outputs]
    OutputKind.of(output, MODEL)
    check_paths(outputs, [source, *job.inputs])

    with importing():
        from kpcomplete.cli.fitting import FitRun
        from kpcomplete.cli.inputs import Inputs
        from kpcomplete.cli.output.fit_summary import show_fit

    run = FitRun(job, Inputs(reading, messages, outputs))
    with run.reading_from(source, scheduler) as data:
        model, saved = run.fit(data, source, output)
    report = model.report
    if report.timed and report.validation and holdout == Holdout.RANDOM and model.has_ratings:
        messages.note("later ratings will be harder to predict than a random tenth: --holdout newest measures that")
    with report_stream(output) as stream:
        if json:
            stream.write(json_line(report.to_dict() | {"saved": str(saved)}))
        else:
            show_fit(stream, model, [("saved", str(saved))])
    raise typer.Exit(run.status)


def _named_after(source: Path) -> Path:
    if source == options.STANDARD_INPUT or is_stream(source) or str(source) == "/dev/stdin":
        return Path("model.kpm")
    name = Path(source.absolute().name if source.name != ".." else "model")
    if name.suffix.lower() in (".gz", ".bz2", ".xz"):
        name = Path(name.stem)
    return Path(f"{(name.name if source.is_dir() else name.stem) or 'model'}.kpm")
