"""kpcomplete recommend"""

from pathlib import Path
from typing import Annotated

from kpcomplete.checks import whole_number
from kpcomplete.cli import options
from kpcomplete.cli.console import Messages
from kpcomplete.cli.options import file_option, option
from kpcomplete.cli.outputs import check_paths, opened
from kpcomplete.cli.reading_options import ratings_options, reads
from kpcomplete.errors import counted, quote
from kpcomplete.reading.options import ReadOptions


@reads(ratings_options)
def recommend(
    source: options.ModelFile,
    reading: ReadOptions,
    top: Annotated[int, option(help="How many items to list for each user.")] = 10,
    user: Annotated[
        list[str] | None,
        option(help="A user to list for; may be repeated.", metavar="ID", show_default="those in --ratings, or all"),
    ] = None,
    new_ratings: options.NewRatings = None,
    items: Annotated[Path | None, file_option(help="Choose only among these items, one id to a line.")] = None,
    min_ratings: Annotated[
        int | None,
        option(help="Choose only items with this many ratings or more.", show_default="5, if that shortens no list"),
    ] = None,
    titles: Annotated[Path | None, file_option(help="Add titles from movies.csv, movies.dat or u.item.")] = None,
    clip: options.Clip = True,
    output: options.Output = None,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """List each user's best unrated items, as CSV."""
    whole_number("top", top, 1)
    check_paths([output], [source, new_ratings, items, titles])

    from kpcomplete.cli.csv_writer import CsvWriter
    from kpcomplete.cli.inputs import model_from
    from kpcomplete.model.recommend import best_unrated, candidates
    from kpcomplete.ratings.vocabulary import Vocabulary, id_text
    from kpcomplete.reading.lists import read_ids, read_titles

    messages = Messages(quiet)

    def note_unknown(ids: list[str], known: Vocabulary, noun: str, outcome: str) -> None:
        if unknown := [text for text, position in zip(ids, known.find(ids), strict=True) if position < 0]:
            messages.note(f"{counted(len(unknown), f'unknown {noun}')}, such as {quote(unknown[0])}: {outcome}")

    model, folded_in = model_from(source, new_ratings, reading, messages, [output])
    users = list(dict.fromkeys(map(id_text, user))) if user else folded_in or model.users.ids
    only, title_of = read_ids(items) if items else None, read_titles(titles) if titles else {}
    note_unknown(users, model.users, "user", "given the list for someone who has rated nothing")
    note_unknown(only or [], model.items, "item", "left out")
    allowed = candidates(model, top, only, min_ratings)
    if not len(allowed):
        messages.note("no item is left to recommend")
    header = ["user", "rank", "item", "score", *(["title"] if titles else [])]
    with opened(output) as file:
        writer = CsvWriter(file, header, model.scorer.bounds, messages, is_safe=spreadsheet_safe)
        user_cells, item_cells = writer.cells(users), writer.cells(model.items.ids)
        extras = [writer.cells([title_of.get(item, "") for item in model.items.ids])] if titles else []
        for picks in best_unrated(model, model.users.find(users), allowed, top):
            scores, more = model.finish(picks.scores, clip=clip), (cells[picks.items] for cells in extras)
            writer.write(user_cells[picks.askers], picks.ranks, item_cells[picks.items], scores, *more)
