"""Tell from all of a column's cells what kind of column it is."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from kpcomplete.ratings.names import is_comment_name, plain_name
from kpcomplete.reading.summary import listed
from kpcomplete.reading.tabular.written import Cells, Hint
from kpcomplete.reading.text.times import are_clocks, are_dates
from kpcomplete.support.arrays import Floats, Mask
from kpcomplete.support.checks import choice
from kpcomplete.support.errors import InputError, quote
from kpcomplete.tables.columns.column import Column, ColumnKind
from kpcomplete.tables.columns.numerals import NumberStyle
from kpcomplete.tables.columns.ordinals import is_worded_level, ranks_of
from kpcomplete.tables.columns.reading import Texts, label_key

MOST_LABELS, _MOST_STATED_LABELS, _MOST_LEVELS = 100, 500, 20
_CELLS_TO_JUDGE_BY = 200
_FEWEST_FOR_A_FLAG = 10
_CODE_NAME = re.compile(r".*(zip|zipcode|postcode|postalcode|phone|phonenumber|isbn)")
_MEASURE = re.compile(r"[0-9.,]+ ?(?!(st|nd|rd|th|more|plus)$)[^\W\d]+")
_LEADING_ZERO = re.compile(r"0[0-9]+")


def guess_column(cells: Cells, blank: Column, mark: str) -> Column:
    """`blank` has the column's name and its marks for gaps, and `mark` is the file's decimal mark."""
    if cells.hint in (Hint.ID, Hint.IGNORED):
        return replace(blank, kind=ColumnKind.ID if cells.hint is Hint.ID else ColumnKind.TEXT)
    if cells.numbers is not None:
        return replace(blank, kind=ColumnKind.NUMBER, style=NumberStyle(mark=mark))
    texts = Texts.of(cells, blank.missing, as_labels=False)
    sample = texts.distinct[:: 1 + len(texts.distinct) // _CELLS_TO_JUDGE_BY]
    if not sample:
        return replace(blank, kind=ColumnKind.EMPTY if cells.hint is Hint.RATINGS else ColumnKind.TEXT)
    style = NumberStyle.of(texts.distinct, mark)
    is_typed_text = cells.nulls is not None and cells.hint is not Hint.RATINGS and style.is_plain
    if not is_typed_text and _are_numbers(texts, style, cells.name):
        return replace(blank, kind=ColumnKind.DATE if cells.hint is Hint.TIME else ColumnKind.NUMBER, style=style)
    if are_dates(sample) or are_clocks(sample):
        return replace(blank, kind=ColumnKind.DATE)
    labels = _labels(texts := Texts.of(cells, blank.missing, as_labels=True))
    ranks = ranks_of(labels) if len(labels) <= _MOST_LEVELS and not "".join(labels).isdecimal() else []
    filled = int(texts.counts.sum())
    repeats = 2 * len(labels) <= filled or (len(labels) < filled < 20 and len(labels) <= 4) or bool(ranks)
    if is_comment_name(cells.name) or not (repeats or len(labels) == 1) or len(labels) > MOST_LABELS:
        is_id = len(labels) == filled == len(cells) and sum(text.count(" ") for text in sample) < 2 * len(sample)
        return replace(blank, kind=ColumnKind.ID if is_id else ColumnKind.TEXT)
    if len(labels) == 1:
        return replace(blank, kind=ColumnKind.TICK)
    kind = ColumnKind.FLAG if len(labels) == 2 else ColumnKind.ORDERED if ranks else ColumnKind.CATEGORY
    return replace(blank, kind=kind, labels=labels, ranks=ranks)


def stated_column(cells: Cells, blank: Column, mark: str, stated: str) -> Column:
    """The column as the kind that a user names. 'ordered:Low,High' also gives the order."""
    word, _, order = stated.partition(":")
    kind = choice(ColumnKind, word.strip().lower())
    if kind is ColumnKind.EMPTY or (order and kind is not ColumnKind.ORDERED):
        raise InputError(f"{cells.title} cannot be taken as {quote(stated)}: only 'ordered' takes a list of labels")
    if kind not in (ColumnKind.CATEGORY, ColumnKind.ORDERED, ColumnKind.FLAG):
        texts = Texts.of(cells, blank.missing, as_labels=False)
        style = NumberStyle.of(texts.distinct, mark)
        if kind.is_filled and texts.distinct and np.isnan(style.read(texts.distinct)).all():
            raise InputError(f"{cells.title} cannot be taken as numbers: it holds {listed(texts.distinct, 3)}")
        return replace(blank, kind=kind, style=style)
    labels, most = _labels(Texts.of(cells, blank.missing, as_labels=True)), _MOST_STATED_LABELS
    if len(labels) > (most := 2 if kind is ColumnKind.FLAG else most):
        raise InputError(f"{cells.title} has {len(labels):,} different values, and a {kind} may have {most}")
    if not labels:
        return replace(blank, kind=ColumnKind.EMPTY)
    ranks = _stated_ranks(cells, labels, order) if kind is ColumnKind.ORDERED else []
    return replace(blank, kind=kind, labels=labels, ranks=ranks)


def number_kind(known: Floats, *, is_text: bool) -> ColumnKind:
    """Which kind a column of numbers is. In text, a column of 1 and blanks is a tick box."""
    levels = np.unique(known)
    if (levels != levels.round()).any():
        return ColumnKind.NUMBER
    if is_text and levels.tolist() == [1] and len(known) > 2:
        return ColumnKind.TICK
    is_flag = len(levels) == 2 and (len(known) >= _FEWEST_FOR_A_FLAG or levels.tolist() == [0, 1])
    return ColumnKind.FLAG if is_flag else ColumnKind.WHOLE


def _are_numbers(texts: Texts, style: NumberStyle, name: str) -> bool:
    """A few slips among numbers leave them numbers, and so do a few words that recur, such as 'Not seen'."""
    step = 1 + len(texts.distinct) // (10 * _CELLS_TO_JUDGE_BY)
    sample, counts = texts.distinct[::step], texts.counts[::step]
    is_number = ~np.isnan(style.read(sample))
    numbers, words, kinds = counts[is_number].sum(), counts[~is_number].sum(), np.count_nonzero(~is_number)
    if is_number.sum() < 1 + bool(words) or _CODE_NAME.fullmatch(plain_name(name)) or is_comment_name(name):
        return False
    if any(map(_LEADING_ZERO.fullmatch, sample)) and len(set(map(len, sample))) == 1:
        return False
    if len(sample) <= _MOST_LEVELS:
        if _are_levels(sample, is_number):
            return False
        if not style.is_plain and is_number.sum() <= 2 and counts.sum() >= _FEWEST_FOR_A_FLAG:
            return False
    are_stand_ins = kinds <= 4 and is_number.sum() >= 3 and words <= 20 * numbers
    return bool(are_stand_ins or (words <= numbers if kinds <= 4 else 10 * words <= numbers))


def _are_levels(texts: list[str], is_number: Mask) -> bool:
    """'5+' among counts, '2nd' and '4 - Good' are levels of a scale. "Don't know" and '150 lb' among kg are not."""
    ranked = [at for at, rank in enumerate(ranks_of(texts)) if rank is not None]
    return any(map(is_worded_level, texts)) or any(
        not (is_number[at] or _MEASURE.fullmatch(texts[at])) for at in ranked
    )


def _labels(texts: Texts) -> list[str]:
    """In order, and each in its commonest spelling."""
    spellings: dict[str, Counter[str]] = {}
    for text, count in zip(texts.distinct, texts.counts.tolist(), strict=True):
        spellings.setdefault(label_key(text), Counter())[text] += count
    return [max(sorted(found), key=found.__getitem__) for _, found in sorted(spellings.items())]


def _stated_ranks(cells: Cells, labels: list[str], order: str) -> list[float | None]:
    places = {label_key(label.strip()): float(at) for at, label in enumerate(order.split(","))}
    ranks = [places.get(label_key(label)) for label in labels] if order else ranks_of(labels)
    if sum(rank is not None for rank in ranks) < 2:
        advice = f"list them from the lowest, as in 'ordered:{','.join(labels[:3])}'"
        raise InputError(f"the order of the values of {cells.title} is not known: {advice}")
    return ranks
