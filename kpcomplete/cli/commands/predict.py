"""kpcomplete predict"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import file_argument, file_option, option
from kpcomplete.cli.options.groups import takes
from kpcomplete.cli.options.newcomers import Newcomers, newcomer_options
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.rows import RowOutput
from kpcomplete.cli.output.streams import check_paths, json_line, opened
from kpcomplete.model.settings import Settings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.errors import NO_RATINGS, InputError, counted
from kpcomplete.writing.kinds import SCORES, OutputKind

if TYPE_CHECKING:
    from kpcomplete.model.predicting import Predictor


@guide(
    examples={
        "Predict the pairs in a file": "kpcomplete predict ratings.kpm pairs.csv -o predictions.csv",
        "Predict every pair, with 90% intervals": "kpcomplete predict ratings.kpm --all --interval 0.9 -o all.parquet",
    },
    main=["--output", "--all", "--interval"],
)
@reads(ratings_options)
@takes("newcomers", newcomer_options)
def predict(
    source: options.ModelFile,
    reading: ReadOptions,
    newcomers: Newcomers,
    pairs: Annotated[
        Path | None, file_argument("PAIRS", "Users and items, with or without ratings. By default, standard input.")
    ] = None,
    every: Annotated[bool, option("--all", help="Predict every item for every user.")] = False,
    interval: options.Interval = None,
    clip: options.Clip = True,
    rating_range: Annotated[
        tuple[float, float] | None,
        option(
            "--range", help="Use this rating range in place of the model's.", metavar="LOW HIGH", panel="Predictions"
        ),
    ] = None,
    round_to_levels: Annotated[
        bool, option("--round", help="Round to the nearest rating level.", panel="Predictions")
    ] = False,
    no_time: options.NoTime = False,
    output: options.Output = None,
    report: Annotated[
        Path | None, file_option(help="Write the counts and errors here, as JSON.", panel="Output")
    ] = None,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """Predict ratings for pairs of user and item, in the input's order."""
    if every and (pairs or report):
        raise InputError("--all predicts every pair, so it takes neither PAIRS nor --report")
    bounds = Settings(rating_range=rating_range).rating_range
    pairs, messages = None if every else pairs or options.STANDARD_INPUT, Messages(quiet)
    rows = RowOutput(output, messages, spreadsheet_safe)
    OutputKind.of(report, SCORES)
    check_paths([output, report], [source, pairs, *newcomers.inputs])

    from kpcomplete.cli.inputs import Inputs, with_newcomers
    from kpcomplete.model.predicting import Predictor
    from kpcomplete.model.storage import read_model
    from kpcomplete.reading.pairs import open_pairs
    from kpcomplete.timing.period import Period, without_time

    model = without_time(read_model(source)) if no_time else read_model(source)
    model, _ = with_newcomers(model, newcomers, Inputs(reading, messages, [output, report]))
    model = model.within(bounds) if bounds else model
    predictor = Predictor(model, clip=clip, round_to_levels=round_to_levels, interval=interval)
    numbers = ["prediction", *["low", "high"] * (interval is not None)]
    columns: dict[str, type] = {"user": str, "item": str, **dict.fromkeys(numbers, float)}
    if not model.has_ratings:
        messages.note(NO_RATINGS)
    if pairs is None:
        cells = len(model.users) * len(model.items)
        with rows.writing(columns, model.scorer.bounds, "users", len(model.users), cells) as (writer, count):
            user_cells, item_cells = writer.cells(model.users.ids), writer.cells(model.items.ids)
            for users, items, predicted in predictor.every_cell():
                writer.write(user_cells[users], item_cells[items], *predicted)
                count(users[-1] + 1)
        return
    period, far = model.part(Period), 0
    with open_pairs(pairs, reading, times=period is not None) as stream:
        check_paths([output, report], [stream.summary.path])
        with rows.writing(columns, model.scorer.bounds, "pairs") as (writer, count):
            for chunk in stream:
                texts = (writer.cells(ids.distinct)[ids.codes] for ids in (chunk.users, chunk.items))
                writer.write(*texts, *predictor.predict(chunk))
                count(predictor.counts.pairs)
                far += period.count_far(chunk.times) if period else 0
    messages.was_read(stream.summary)
    if period and far:
        messages.notify(period.far_notice(far))
    _sum_up(predictor, interval, messages, report)


def _sum_up(predictor: "Predictor", interval: float | None, messages: Messages, report: Path | None) -> None:
    counts, errors = predictor.counts, predictor.errors()
    if counts.unknown_users or counts.unknown_items:
        messages.note(
            f"{counted(counts.unknown_users, 'pair')} with an unknown user and {counts.unknown_items:,} with an "
            "unknown item were predicted as for an id with no ratings"
        )
    if predictor.looks_swapped():
        messages.note("most ids are unknown, or fit the other column: the columns may be swapped (see --columns)")
    for label, measured in errors.items():
        messages.note(
            f"{label} on {counted(measured.count, 'rating')}: "
            f"NMAE {measured.nmae:#.4g}, MAE {measured.mae:#.4g}, RMSE {measured.rmse:#.4g}"
        )
    if (coverage := predictor.coverage()) is not None:
        messages.note(f"coverage: {coverage:.1%} of the ratings lie in their intervals, of level {interval:g}")
    if report:
        figures = asdict(counts) | (asdict(errors.pop("errors")) if errors else {})
        figures |= {} if coverage is None else {"interval": interval, "coverage": coverage}
        with opened(report) as file:
            file.write(json_line(figures | {label: asdict(other) for label, other in errors.items()}).encode())
