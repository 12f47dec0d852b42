"""kpcomplete predict"""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from kpcomplete.cli import options
from kpcomplete.cli.console import Messages
from kpcomplete.cli.options import file_argument, file_option, option
from kpcomplete.cli.outputs import check_paths, json_line, opened
from kpcomplete.cli.reading_options import ratings_options, reads
from kpcomplete.errors import InputError, counted
from kpcomplete.model.settings import Settings
from kpcomplete.reading.options import ReadOptions

if TYPE_CHECKING:
    from kpcomplete.model.predicting import Predictor

_HEADER = ("user", "item", "prediction")


@reads(ratings_options)
def predict(
    source: options.ModelFile,
    reading: ReadOptions,
    pairs: Annotated[
        Path | None, file_argument("PAIRS", "Users and items, with or without ratings. By default, standard input.")
    ] = None,
    every: Annotated[bool, option("--all", help="Predict every item for every user.")] = False,
    new_ratings: options.NewRatings = None,
    clip: options.Clip = True,
    rating_range: options.RatingRange = None,
    round_to_levels: Annotated[bool, option("--round", help="Round to the nearest rating level.")] = False,
    output: options.Output = None,
    report: Annotated[Path | None, file_option(help="Write the counts and errors here, as JSON.")] = None,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """Predict ratings for pairs of user and item, as CSV in the input's order."""
    if every and (pairs or report):
        raise InputError("--all predicts every pair, so it takes neither PAIRS nor --report")
    bounds = Settings(rating_range=rating_range).rating_range
    pairs, messages = None if every else pairs or options.STANDARD_INPUT, Messages(quiet)
    check_paths([output, report], [source, pairs, new_ratings])

    from kpcomplete.cli.csv_writer import CsvWriter
    from kpcomplete.cli.inputs import model_from
    from kpcomplete.model.predicting import Predictor
    from kpcomplete.reading.pairs import open_pairs

    model, _ = model_from(source, new_ratings, reading, messages, [output, report])
    model = replace(model, scorer=replace(model.scorer, bounds=bounds or model.scorer.bounds))
    predictor = Predictor(model, clip=clip, round_to_levels=round_to_levels)
    if pairs is None:
        with opened(output) as file:
            writer = CsvWriter(file, _HEADER, model.scorer.bounds, messages, is_safe=spreadsheet_safe)
            user_cells, item_cells = writer.cells(model.users.ids), writer.cells(model.items.ids)
            for users, items, predictions in predictor.every_cell():
                writer.write(user_cells[users], item_cells[items], predictions)
        return
    with open_pairs(pairs, reading) as stream:
        check_paths([output, report], [stream.summary.path])
        with opened(output) as file:
            writer = CsvWriter(file, _HEADER, model.scorer.bounds, messages, is_safe=spreadsheet_safe)
            for chunk in stream:
                columns = (writer.cells(ids.distinct)[ids.codes] for ids in (chunk.users, chunk.items))
                writer.write(*columns, predictor.predict(chunk))
    messages.was_read(stream.summary)
    _sum_up(predictor, messages, report)


def _sum_up(predictor: "Predictor", messages: Messages, report: Path | None) -> None:
    counts, errors = predictor.counts, predictor.errors()
    if counts.unknown_users or counts.unknown_items:
        messages.note(
            f"{counted(counts.unknown_users, 'pair')} with an unknown user and {counts.unknown_items:,} with an "
            "unknown item got the mean plus whichever bias is known"
        )
    if predictor.looks_swapped():
        messages.note("most ids are unknown, or fit the other column: the columns may be swapped (see --columns)")
    for label, measured in errors.items():
        messages.note(
            f"{label} on {counted(measured.count, 'rating')}: "
            f"NMAE {measured.nmae:#.4g}, MAE {measured.mae:#.4g}, RMSE {measured.rmse:#.4g}"
        )
    if report:
        figures = asdict(counts) | (asdict(errors.pop("errors")) if errors else {})
        with opened(report) as file:
            file.write(json_line(figures | {label: asdict(other) for label, other in errors.items()}).encode())
