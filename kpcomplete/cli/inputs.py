"""Read a command's inputs, and say what was read."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

from kpcomplete.cli.options.newcomers import Newcomers
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.streams import check_paths
from kpcomplete.lists.choice import Choice
from kpcomplete.model.model import Model
from kpcomplete.model.newcomers import with_ratings
from kpcomplete.ratings.features import SIDES, FeatureTable, FeatureTables
from kpcomplete.ratings.table import Ratings
from kpcomplete.reading.options import ReadOptions
from kpcomplete.reading.read import load_ratings
from kpcomplete.reading.summary import Summary
from kpcomplete.reading.timed import WantsTimes
from kpcomplete.side.features import features_of
from kpcomplete.side.newcomers import with_features
from kpcomplete.support.errors import counted


@dataclass(frozen=True)
class Inputs:
    """Reads a command's files. Only reading a folder shows which file is the input, so `outputs` are checked again."""

    reading: ReadOptions
    messages: Messages
    outputs: Sequence[Path | None]
    threads: int | None = None

    def with_options(self, **changes: Any) -> Self:
        return replace(self, reading=replace(self.reading, **changes))

    def was_read(self, summary: Summary) -> None:
        check_paths(self.outputs, [summary.path])
        self.messages.was_read(summary)

    def ratings(self, source: Path, *, times: WantsTimes = False) -> Ratings:
        ratings, summary = load_ratings(source, self.reading, times=times, threads=self.threads)
        self.was_read(summary)
        return ratings.marked(is_implicit=summary.is_implicit)

    def test_ratings(self, source: Path | None, *, with_times: bool = False) -> Ratings | None:
        """Each test rating counts alike, so the file needs no column of weights."""
        return self.with_options(weights=None).ratings(source, times=any_times(with_times)) if source else None

    def features(self, users: Path | None, items: Path | None) -> FeatureTables:
        def table(source: Path, side: Literal["user", "item"]) -> FeatureTable:
            from kpcomplete.reading.side import read_side_table

            ids, columns, summary = read_side_table(source, side)
            check_paths(self.outputs, [summary.path])
            for notice in summary.notices():
                self.messages.note(notice)
            return FeatureTable(summary.name, ids, columns)

        return table(users, "user") if users else None, table(items, "item") if items else None


def any_times(are_wanted: bool) -> WantsTimes:
    """Times that can be done without: one that cannot be read stops nothing."""
    return "auto" if are_wanted else False


def with_newcomers(model: Model, newcomers: Newcomers, inputs: Inputs) -> tuple[Model, list[str]]:
    """The model with new ids' features and any new ratings folded in, and the users who gave those."""
    before, tables, messages = model, inputs.features(*newcomers.features), inputs.messages
    model = with_features(model, tables)
    for side, table, features, old, new in zip(
        SIDES, tables, features_of(model), before.scorer.sides, model.scorer.sides, strict=True
    ):
        if table and features:
            added = counted(int(new.is_new.sum() - old.is_new.sum()), f"new {side}")
            useless = f"the fit found that these features say nothing of new {side}s"
            messages.note(f"{table.name}: {f'scored {added} by the features' if features.regression.size else useless}")
    if newcomers.ratings is None:
        return model, []
    # Two columns describe a file of pairs, which is not this one.
    if len(inputs.reading.column_list) == 2 and model.has_ratings:
        inputs = inputs.with_options(columns=None)
    ratings = inputs.with_options(weights=newcomers.weights).ratings(
        newcomers.ratings, times=any_times(model.report.timed)
    )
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
    if ratings.is_implicit and model.has_ratings:
        messages.note("they are clicks, so they count as what was picked, and not as ratings: see --by choice")
    return folded, ratings.users.ids


def ready_for_lists(model: Model, messages: Messages) -> Model:
    """The model with its `Choice`."""
    if model.part(Choice):
        return model
    from kpcomplete.lists.learning import with_choice

    messages.note("this model was saved by kpcomplete 0.1, so its lists are worked out first; fit again to spare that")
    return with_choice(model)
