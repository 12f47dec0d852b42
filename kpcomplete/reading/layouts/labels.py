"""Tell the columns of a table that hold values from those that describe its rows, and find the id among these."""

from statistics import median

from kpcomplete.ratings.names import (
    Role,
    is_comment_name,
    is_corner_name,
    is_id_name,
    is_index_name,
    plain_name,
    role_of,
)
from kpcomplete.ratings.vocabulary import id_text
from kpcomplete.reading.layouts.profile import Content, Profile, SampleColumn, cell_at
from kpcomplete.reading.layouts.totals import names_summary_column
from kpcomplete.reading.options import Duplicates

# What Qualtrics, SurveyMonkey and LimeSurvey record about each response. One such name alone may be a question.
_SURVEY_FIELDS = frozenset(
    "startdate enddate status ipaddress progress duration durationinseconds finished recordeddate responseid "  # noqa: SIM905
    "recipientlastname recipientfirstname recipientemail externalreference externaldatareference locationlatitude "
    "locationlongitude locationaccuracy distributionchannel userlanguage qrecaptchascore respondentid collectorid "
    "emailaddress firstname lastname customdata1 submitdate lastpage startlanguage seed".split()
)
_COUNTER_NAMES = ("x", "x1", "no", "nr", "num", "number", "sno", "srno", "rank", "position", "unnamed01", "level0")
_ENOUGH_ROWS = 10
_LONGEST_ID = 60


def find_labels(profile: Profile) -> dict[SampleColumn, str]:
    """The columns that hold no ratings, each with the reason in a word or two."""
    columns = profile.columns
    lower = profile.heading.subheads[0].cells if profile.heading.subheads else []  # older exports have V1, V2... on top
    fields = [c for c in columns if _SURVEY_FIELDS & {plain_name(c.name), plain_name(cell_at(lower, c.position))}]
    labels = {column: reason for column in columns if (reason := _reason(column))}
    if len(fields) >= 4:
        labels = dict.fromkeys(fields, "survey record") | labels
    values = [column for column in columns if column not in labels]
    # A table's first column, or the one after its index, may be ids that only their numbers give away.
    if values and values[0] is columns[0] and values[0].position == 0:
        if _holds_first_ids(values[0], values[1:]):
            labels[values[0]] = "id"
    elif values and values[0].position == 1 and labels.get(columns[0]) == "index" and _holds_ids(values[0], values[1:]):
        labels[values[0]] = "id"
    return {column: labels[column] for column in columns if column in labels}


def find_id(profile: Profile, labels: dict[SampleColumn, str]) -> SampleColumn | None:
    """The label that best identifies the rows, if any does."""
    first_value = next((column.position for column in profile.columns if column not in labels), len(profile.all))
    expects_repeats = profile.reading.options.duplicates != Duplicates.LAST

    def merit(column: SampleColumn) -> int:
        names_user, leads = role_of(column.name) is Role.USER, column.position < first_value
        filled = [cell for cell in column.cells if cell]
        if column.variety < 0.8 or 2 * len(filled) <= len(column.cells):
            may_repeat = column.position == 0 and (names_user or expects_repeats or is_id_name(column.name))
            return 2 if may_repeat and filled else 0
        if labels[column] == "sum" or is_comment_name(column.name):
            return 0
        if names_user:
            return 7
        if leads and role_of(column.name) is Role.ITEM and labels[column] == "text":
            return 6
        if is_id_name(column.name) and not (is_index_name(column.name) and column.counts_rows):
            return 6
        if labels[column] in ("text", "id") and (column.position == 0 or median(map(len, filled)) <= _LONGEST_ID):
            return 5 if leads else int(column.variety == 1 and len(filled) == len(column.cells))
        return 3 if leads and labels[column] in ("index", "time") else 0

    best = max(labels, key=lambda column: (merit(column), column.variety == 1 and not column.gaps), default=None)
    return best if best and merit(best) else None


def _reason(column: SampleColumn) -> str | None:
    name = column.name
    if column.content in (Content.TEXT, Content.TIME):
        return str(column.content)
    if names_summary_column(name):
        return "sum"
    if column.content is Content.EMPTY:
        return "text" if is_comment_name(name) else "id" if is_id_name(name) else None
    is_long = len(column.cells) >= _ENOUGH_ROWS
    if is_long and column.counts_rows:
        return "index"
    is_counter = is_index_name(name) or plain_name(name) in _COUNTER_NAMES
    if name and is_counter and column.rises and column.variety > 0.5 and (is_long or column.counts_rows):
        return "index" if is_index_name(name) or column.numbers[0] <= 1 else "id"
    return "id" if is_id_name(name) and column.is_whole else None


def _holds_first_ids(column: SampleColumn, others: list[SampleColumn]) -> bool:
    if column.name and is_corner_name(column.name) and (column.variety > 0.5 or role_of(column.name) is not Role.ITEM):
        return True
    if column.variety < 0.9 or "" in column.cells:
        return False
    if not all(id_text(cell).isdecimal() for cell in column.cells):
        return len(column.words) > 1
    return column.counts_rows or column.size > max((other.size for other in others), default=0)


def _holds_ids(column: SampleColumn, others: list[SampleColumn]) -> bool:
    if role_of(column.name) is Role.USER:
        return True
    is_ordered = len(column.cells) >= _ENOUGH_ROWS and column.rises and column.variety == 1 and not column.gaps
    return is_ordered and column.size > max((other.size for other in others), default=0)
