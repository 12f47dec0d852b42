"""Read a command's inputs, and say what was read."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Literal

from kpcomplete.cli.options.newcomers import Newcomers
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.streams import check_paths
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import with_features, with_ratings
from kpcomplete.model.storage import read_model
from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.read import load_ratings
from kpcomplete.support.errors import counted

Outputs = Iterable[Path | None]


def ratings_from(
    source: Path,
    reading: ReadOptions,
    messages: Messages,
    outputs: Outputs,
    *,
    times: bool = False,
    threads: int | None = None,
) -> Ratings:
    ratings, summary = load_ratings(source, reading, times=times, threads=threads)
    # Only now is it known which file of a folder was the input.
    check_paths(outputs, [summary.path])
    messages.was_read(summary)
    return ratings


def held_out_from(
    source: Path | None, reading: ReadOptions, messages: Messages, outputs: Outputs, threads: int | None = None
) -> Ratings | None:
    """Each test rating counts alike, so the file needs no column of weights."""
    return ratings_from(source, replace(reading, weights=None), messages, outputs, threads=threads) if source else None


def features_from(sources: tuple[Path | None, Path | None], messages: Messages, outputs: Outputs) -> FeatureTables:
    def table(source: Path, side: Literal["user", "item"]) -> FeatureTable:
        from kpcomplete.reading.side import read_side_table

        ids, columns, summary = read_side_table(source, side)
        check_paths(outputs, [summary.path])
        for notice in summary.notices():
            messages.note(notice)
        return FeatureTable(summary.name, ids, columns)

    users, items = sources
    return table(users, "user") if users else None, table(items, "item") if items else None


def with_newcomers(
    model: Model, newcomers: Newcomers, reading: ReadOptions, messages: Messages, outputs: Outputs
) -> tuple[Model, list[str]]:
    """The model with new ids' features and any new ratings folded in, and the users who gave those."""
    before, tables = model, features_from(newcomers.features, messages, outputs)
    model = with_features(model, tables)
    for side, table, features, old, new in zip(
        SIDES, tables, model.features, before.scorer.sides, model.scorer.sides, strict=True
    ):
        if table and features:
            added = counted(int(new.is_new.sum() - old.is_new.sum()), f"new {side}")
            useless = f"the fit found that these features say nothing of new {side}s"
            messages.note(f"{table.name}: {f'scored {added} by the features' if features.regression.size else useless}")
    if newcomers.ratings is None:
        return model, []
    # Two columns describe a file of pairs, which is not this one.
    reading = replace(reading, columns=None) if len(reading.column_list) == 2 and model.has_ratings else reading
    ratings = ratings_from(newcomers.ratings, replace(reading, weights=newcomers.weights), messages, outputs)
    folded = with_ratings(model, ratings)
    line = f"folded in {counted(len(ratings.users), 'user')}, {len(folded.users) - len(model.users):,} of them new"
    items = model.items.find(ratings.items.ids)
    is_new = ~model.scorer.items.knows(items) | model.scorer.items.is_new[items]
    if is_new.any() and model.item_fold_in:
        line += f", and {counted(int(is_new.sum()), 'new item')}"
    elif is_new.any():
        unknown = counted(int(is_new[ratings.cols].sum()), "rating")
        line += f"; left out {unknown} of unknown items, which a model saved by kpcomplete 0.1 cannot fold in"
    messages.note(line)
    return folded, ratings.users.ids


def model_for_lists(source: Path, messages: Messages) -> Model:
    """A model with its `choice`."""
    model = read_model(source)
    if model.choice:
        return model
    from kpcomplete.lists.learning import with_choice

    messages.note("this model was saved by kpcomplete 0.1, so its lists are worked out first; fit again to spare that")
    return with_choice(model)
