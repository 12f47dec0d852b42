"""Write recommendations as rows."""

from collections.abc import Callable

import numpy as np

from kpcomplete.cli.output.rows import RowOutput
from kpcomplete.lists.explain import reasons
from kpcomplete.lists.recommend import Lists, Picks
from kpcomplete.support.arrays import Indices


def write_lists(
    output: RowOutput,
    lists: Lists,
    users: list[str],
    titles: dict[str, str] | None,
    on_picks: Callable[[Picks], None] | None,
    *,
    clip: bool,
    explain: bool,
) -> None:
    """With `titles` there is a column of them, and reasons are given by title too. `on_picks` sees each batch."""
    model, positions = lists.model, lists.model.users.find(users)
    columns: dict[str, type] = {"user": str, "rank": int, "item": str, **dict.fromkeys(lists.number_names, float)}
    columns |= dict.fromkeys(["title"] * (titles is not None) + ["because"] * explain, str)
    names = [titles.get(item) or item for item in model.items.ids] if titles and explain else model.items.ids
    fewest = _fewest_rows(lists, positions)
    with output.writing(columns, model.scorer.bounds, "users", len(users), fewest) as (writer, count):
        user_cells, item_cells = writer.cells(users), writer.cells(model.items.ids)
        title_cells = [] if titles is None else [writer.cells([titles.get(item, "") for item in model.items.ids])]
        for picks in lists.of(positions):
            numbers, more = lists.numbers(positions, picks, clip=clip), [cells[picks.items] for cells in title_cells]
            if explain:
                found = reasons(lists, positions, picks)
                more.append(writer.cells([" | ".join(names[item] for item in own) for own in found]))
            writer.write(user_cells[picks.queries], picks.ranks, item_cells[picks.items], *numbers, *more)
            if on_picks:
                on_picks(picks)
            count(picks.queries.max(initial=0) + 1)


def _fewest_rows(lists: Lists, users: Indices) -> int:
    """The lists are shortest if all that each user has rated is among the items on offer."""
    rated = np.append(lists.model.history.counts, 0)[users] * (not lists.include_rated)
    return int(np.clip(len(lists.items) - rated, 0, min(lists.top, len(lists.items))).sum())
