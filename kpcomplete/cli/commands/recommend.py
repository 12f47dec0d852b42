"""kpcomplete recommend"""

from dataclasses import asdict, replace
from itertools import compress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from kpcomplete.cli import options
from kpcomplete.cli.help import guide
from kpcomplete.cli.options import file_option, option
from kpcomplete.cli.options.groups import takes
from kpcomplete.cli.options.newcomers import Newcomers, newcomer_options
from kpcomplete.cli.options.reading import ratings_options, reads
from kpcomplete.cli.output.console import Messages
from kpcomplete.cli.output.rows import RowOutput
from kpcomplete.cli.output.streams import check_paths, json_line, opened
from kpcomplete.lists.options import RankBy
from kpcomplete.reading.options import ReadOptions
from kpcomplete.support.checks import whole_number
from kpcomplete.support.errors import InputError, counted, quote
from kpcomplete.writing.kinds import SCORES, OutputKind

if TYPE_CHECKING:
    from kpcomplete.lists.quality import Quality
    from kpcomplete.support.arrays import Mask


@guide(
    examples={
        "One user's likely picks": "kpcomplete recommend ratings.kpm --user 17 --by choice --titles movies.csv",
        "Five items each for new users": "kpcomplete recommend ratings.kpm --ratings new_users.csv --top 5",
    },
    main=["--user", "--top", "--by", "--titles", "--ratings", "--output"],
)
@reads(ratings_options)
@takes("newcomers", newcomer_options)
def recommend(
    source: options.ModelFile,
    reading: ReadOptions,
    newcomers: Newcomers,
    by: Annotated[
        RankBy, option(help="choice ranks by what they would pick and like, rating by what they would rate highest.")
    ] = RankBy.RATING,
    top: Annotated[int, option(help="How many items to list for each user.")] = 10,
    user: Annotated[
        list[str] | None,
        option(
            help="A user to list for; may be repeated.",
            metavar="ID",
            show_default="those in --test or --ratings, or all",
        ),
    ] = None,
    like: Annotated[
        float | None,
        option(help="The lowest rating that is a like.", show_default="the first level above the mean", panel="Lists"),
    ] = None,
    items: Annotated[
        Path | None, file_option(help="Choose only among these items, one id to a line.", panel="Lists")
    ] = None,
    min_ratings: Annotated[
        int | None,
        option(
            help="Choose only items with this many ratings.",
            show_default="by rating, 5 if that shortens no list",
            panel="Lists",
        ),
    ] = None,
    include_rated: Annotated[
        bool, option("--include-rated", help="List items that the user has rated too.", panel="Lists")
    ] = False,
    explain: Annotated[
        bool, option("--explain", help="Add the user's own items that did most for each row.", panel="Lists")
    ] = False,
    titles: options.Titles = None,
    test: Annotated[
        Path | None, file_option(help="Score the lists by the likes among these ratings.", panel="Scoring the lists")
    ] = None,
    report: Annotated[
        Path | None, file_option(help="Write the scores of --test here, as JSON.", panel="Scoring the lists")
    ] = None,
    no_time: options.NoTime = False,
    clip: options.Clip = True,
    output: options.Output = None,
    spreadsheet_safe: options.SpreadsheetSafe = False,
    quiet: options.Quiet = False,
) -> None:
    """List each user's best unrated items."""
    whole_number("top", top, 1)
    if report and not test:
        raise InputError("--report writes the scores of --test, which is not given")
    if like is not None and by == RankBy.RATING and not test:
        raise InputError("--like sets the liking level of --by choice or --test, and neither is given")
    outputs, messages = [output, report], Messages(quiet)
    rows = RowOutput(output, messages, spreadsheet_safe)
    OutputKind.of(report, SCORES)
    check_paths(outputs, [source, items, titles, test, *newcomers.inputs])

    from kpcomplete.cli.inputs import Inputs, ready_for_lists, with_newcomers
    from kpcomplete.cli.output.list_writer import write_lists
    from kpcomplete.lists.quality import QualityTally
    from kpcomplete.lists.rankings import Liking, MostLiked
    from kpcomplete.lists.recommend import lists_for, ranked_by
    from kpcomplete.model.storage import read_model
    from kpcomplete.ratings.vocabulary import id_text
    from kpcomplete.reading.lists import read_ids, read_titles
    from kpcomplete.timing.period import without_time
    from kpcomplete.timing.trending import trending

    model = without_time(read_model(source)) if no_time else read_model(source)
    if ranked_by(model, by) != by:
        by = RankBy.CHOICE
        messages.note("the model has no ratings to predict, so its lists are by choice")
    model = ready_for_lists(model, messages) if by == RankBy.CHOICE else model
    inputs = Inputs(reading, messages, outputs)
    model, folded_in = with_newcomers(model, newcomers, inputs)
    tested, liking = inputs.test_ratings(test), Liking.of(model, like)
    users = list(dict.fromkeys(map(id_text, user or []))) or (
        tested.users.ids if tested else folded_in or model.users.ids
    )
    only, positions = read_ids(items) if items else None, model.users.find(users)
    stand_in = "popular, well-liked items" if by == RankBy.CHOICE else "the list for someone who has rated nothing"
    _note_unknown(users, model.scorer.users.knows(positions), "user", f"given {stand_in}", messages)
    _note_unknown(only or [], model.scorer.items.knows(model.items.find(only or [])), "item", "left out", messages)
    lists = lists_for(
        model, top, liking if by == RankBy.CHOICE else None, only, min_ratings, include_rated=include_rated
    )
    if not len(lists.items):
        messages.note("no item is left to recommend")
    elif by == RankBy.RATING:
        messages.note("ranked by predicted rating; --by choice ranks by what each user would pick and like")
    tally = QualityTally(model, tested, liking, users, top) if tested else None
    title_of = read_titles(titles) if titles else None
    write_lists(rows, lists, users, title_of, tally.add if tally else None, clip=clip, explain=explain)
    if tested and tally:
        found = {f"by {by}": tally.quality()}
        for label, baseline in (("most liked", MostLiked(model, liking)), ("trending", trending(model, liking))):
            if baseline:
                its_tally = QualityTally(model, tested, liking, users, top)
                for picks in replace(lists, ranking=baseline).of(positions):
                    its_tally.add(picks)
                found[label] = its_tally.quality()
        setting = {"by": str(by), "top": top, "like": liking.level, "users": tally.users}
        level = "above the item's mean" if liking.level is None else f"of {liking.level:g} or more"
        wanted = "click" if tested.is_implicit else f"rating {level}"
        messages.note(f"top {top} for the {tally.users:,} users who have a test {wanted}:")
        _sum_up(setting, found, messages, report)


def _note_unknown(ids: list[str], is_known: "Mask", noun: str, outcome: str, messages: Messages) -> None:
    if unknown := list(compress(ids, ~is_known)):
        messages.note(f"{counted(len(unknown), f'unknown {noun}')}, such as {quote(unknown[0])}: {outcome}")


def _sum_up(setting: dict[str, object], found: dict[str, "Quality"], messages: Messages, report: Path | None) -> None:
    """The first of `found` is for our lists, and the rest are baselines."""
    for label, each in found.items():
        messages.note(
            f"{label}: NDCG {each.ndcg:.4f}, recall {each.recall:.4f}, precision {each.precision:.4f}, "
            f"{counted(each.distinct_items, 'distinct item')}"
        )
    if report:
        (_, ours), *baselines = ((label.replace(" ", "_"), asdict(each)) for label, each in found.items())
        with opened(report) as file:
            file.write(json_line(setting | ours | dict(baselines)).encode())
