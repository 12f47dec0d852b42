"""kpcomplete similar"""

from typing import Annotated

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import option
from kpcomplete.cli.options.groups import takes
from kpcomplete.cli.options.newcomers import Newcomers, newcomer_options
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.rows import RowOutput
from kpcomplete.cli.output.streams import check_paths
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.errors import InputError


@guide(
    examples={
        "The items most like item 42, by title": "kpcomplete similar ratings.kpm --item 42 --titles movies.csv",
    },
    main=["--item", "--user", "--top", "--titles", "--output"],
)
@reads(ratings_options)
@takes("newcomers", newcomer_options)
def similar(
    source: options.ModelFile,
    reading: ReadOptions,
    newcomers: Newcomers,
    item: Annotated[
        list[str] | None, option(help="An item to list neighbours of; may be repeated.", metavar="ID")
    ] = None,
    user: Annotated[
        list[str] | None, option(help="A user to list neighbours of; may be repeated.", metavar="ID")
    ] = None,
    top: Annotated[int, option(help="How many neighbours to list for each.")] = 10,
    min_ratings: Annotated[
        int | None, option(help="List only those with this many ratings or more.", panel="Lists")
    ] = None,
    titles: options.Titles = None,
    output: options.Output = None,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """List the items nearest to an item, or the users nearest to a user."""
    if bool(item) == bool(user):
        raise InputError("give either --item ID or --user ID")
    if user and titles:
        raise InputError("--titles names items, so it does not go with --user")
    messages = Messages(quiet)
    rows = RowOutput(output, messages, spreadsheet_safe)
    check_paths([output], [source, titles, *newcomers.inputs])

    from kpcomplete.cli.inputs import Inputs, ready_for_lists, with_newcomers
    from kpcomplete.lists.similar import nearest
    from kpcomplete.model.scorer import ITEMS, USERS
    from kpcomplete.model.storage import read_model
    from kpcomplete.ratings.vocabulary import id_text
    from kpcomplete.reading.lists import read_titles

    model = ready_for_lists(read_model(source), messages)
    model, _ = with_newcomers(model, newcomers, Inputs(reading, messages, [output]))
    asked, known = list(dict.fromkeys(map(id_text, item or user or []))), model.items if item else model.users
    found = list(nearest(model, ITEMS if item else USERS, asked, top, min_ratings))
    if not any(len(picks.items) for picks in found):
        messages.note(f"no other {'item' if item else 'user'} is left to list")
    title_of = read_titles(titles) if titles else {}
    columns: dict[str, type] = {"item" if item else "user": str, "rank": int, "similar": str, "score": float}
    columns |= {"title": str} if titles else {}
    total = sum(len(picks.items) for picks in found)
    with rows.writing(columns, (0, 1), "rows", total, total) as (writer, _):
        for picks in found:
            ids = [known.ids[at] for at in picks.items]
            more = [writer.cells([title_of.get(each, "") for each in ids])] if titles else []
            writer.write(writer.cells(asked)[picks.queries], picks.ranks, writer.cells(ids), picks.scores, *more)
