"""Read a command's inputs, and say what was read."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from kpcomplete.arrays import Floats
from kpcomplete.cli.console import Messages
from kpcomplete.cli.outputs import check_paths
from kpcomplete.errors import counted
from kpcomplete.model.model import Model
from kpcomplete.model.storage import read_model
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.read import load_ratings


def ratings_from(
    source: Path,
    reading: ReadOptions,
    messages: Messages,
    outputs: Iterable[Path | None],
    *,
    times: bool = False,
    threads: int | None = None,
) -> Ratings:
    ratings, summary = load_ratings(source, reading, times=times, threads=threads)
    # Only now is it known which file of a folder was the input.
    check_paths(outputs, [summary.path])
    messages.was_read(summary)
    return ratings


def model_from(
    source: Path, new_ratings: Path | None, reading: ReadOptions, messages: Messages, outputs: Iterable[Path | None]
) -> tuple[Model, list[str]]:
    """The model with any new ratings folded in, and the users who gave them."""
    model = read_model(source)
    if new_ratings is None:
        return model, []
    # Two columns describe a file of pairs, which is not this one.
    reading = replace(reading, columns=None) if len(reading.column_list) == 2 else reading
    ratings = ratings_from(new_ratings, reading, messages, outputs)
    folded = model.with_ratings(ratings)
    line = f"folded in {counted(len(ratings.users), 'user')}, {len(folded.users) - len(model.users):,} of them new"
    if unknown := int((model.items.find(ratings.items.ids) < 0)[ratings.cols].sum()):
        line += f"; left out {counted(unknown, 'rating')} of unknown items"
    messages.note(line)
    return folded, ratings.users.ids


def as_shaped(numbers: Floats, is_vector: bool | None) -> Floats:
    """One row or one column is a vector, unless the user says otherwise."""
    return numbers.ravel() if (1 in numbers.shape if is_vector is None else is_vector) else numbers
