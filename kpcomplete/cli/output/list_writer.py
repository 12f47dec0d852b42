"""Write recommendations as CSV."""

from typing import BinaryIO

from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.csv_writer import CsvWriter
from kpcomplete.lists.explain import reasons
from kpcomplete.lists.recommend import Lists, Picks


class ListWriter:
    """With `titles` there is a column of them, and reasons are given by title too."""

    def __init__(
        self,
        file: BinaryIO,
        lists: Lists,
        users: list[str],
        titles: dict[str, str] | None,
        messages: Messages,
        *,
        clip: bool,
        explain: bool,
        is_safe: bool,
    ) -> None:
        model, self._lists, self._clip, self._explain = lists.model, lists, clip, explain
        header = [
            "user",
            "rank",
            "item",
            *lists.number_names,
            *["title"] * (titles is not None),
            *["because"] * explain,
        ]
        self._writer = writer = CsvWriter(file, header, model.scorer.bounds, messages, is_safe=is_safe)
        self._positions, self._users, self._items = (
            model.users.find(users),
            writer.cells(users),
            writer.cells(model.items.ids),
        )
        self._titles = [] if titles is None else [writer.cells([titles.get(item, "") for item in model.items.ids])]
        self._names = [titles.get(item) or item for item in model.items.ids] if titles and explain else model.items.ids

    def write(self, picks: Picks) -> None:
        numbers = self._lists.numbers(self._positions, picks, clip=self._clip)
        more = [titles[picks.items] for titles in self._titles]
        if self._explain:
            found = reasons(self._lists, self._positions, picks)
            more.append(self._writer.cells([" | ".join(self._names[item] for item in own) for own in found]))
        self._writer.write(self._users[picks.askers], picks.ranks, self._items[picks.items], *numbers, *more)
