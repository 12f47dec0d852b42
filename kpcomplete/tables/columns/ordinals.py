"""The order of answers that are given in English words, as ranges, or with a number."""

import re
from collections.abc import Sequence

from kpcomplete.reading.text.worded import worded_rating

# Words that stand on their own, from the bottom of their scales to the top.
_DEGREES = {
    -4.0: "never|none|no|terrible|awful|not at all.*|very little",
    -2.0: "rarely|seldom|almost never|hardly ever|a little|slightly",
    -1.0: "occasionally|mild|below average|somewhat|some",
    0.0: "neutral|neither.*|undecided|medium|middle|average|fair|moderate|ok|okay|sometimes|maybe|normal|same"
    "|about the same|moderately",
    1.0: "above average|quite a bit",
    2.5: "usually|frequently|most of the time|almost always|a lot|severe|better|very",
    4.0: "always|excellent|yes|a great deal|very severe|best|extremely",
    5.0: "outstanding",
}
_POSITIVE = "agree|satisfied|likely|important|good|high|happy|easy|often|useful|helpful|large|true|positive|support"
_POSITIVE += "|approve|confident|interested|comfortable|familiar|concerned|effective|well|like"
_NEGATIVE = f"(?:dis|un|in|not )(?:{_POSITIVE})|poor|bad|low|difficult|hard|small|false|negative|oppose|worse"
_STRENGTHS = {
    3.5: "extremely|completely|totally|definitely|entirely|fully",
    3.0: "strongly|very|highly",
    1.5: "moderately|fairly|quite|mostly|rather",
    1.0: "somewhat|probably|tend to|partly|pretty",
    0.5: "slightly|a little|a bit",
    -0.5: "not very|not too|not so",
}
_OFF_THE_SCALE = re.compile(
    r"(i )?(don.?t|do not) know|not (sure|applicable)|unsure|unknown|no opinion|other|prefer .*"
)
_NUMBERED = re.compile(r"([0-9]{1,2})[.):] +[^\d\s]")
_FIGURE = r"[$£€]?([0-9][0-9,]*(?:\.[0-9]+)?)(k?)"
_RANGE = re.compile(
    rf"(?P<below>(?:<=?|≤|under|less than|fewer than|below|up to) ?)?(?P<above>(?:>=?|≥|over|more than|above) ?)?"
    rf"{_FIGURE}(?P<onward> ?(?:[-\u2013]|to) ?[$£€]?[0-9].*| ?\+.*| (?:years )?(?:or|and) \D*)?(?: ?[a-z%]+)?"
)


def ranks_of(labels: Sequence[str]) -> list[float | None]:
    """Each label's place, from 0, or None for one such as "Don't know". Empty unless the labels have an order."""
    texts = [" ".join(label.casefold().replace("_", " ").split()) for label in labels]
    on_scale = [at for at, text in enumerate(texts) if not _OFF_THE_SCALE.fullmatch(text)]
    for degree_of, spellings in ((_numbered, labels), (_start_of_range, texts), (_degree, texts)):
        degrees = {at: degree for at in on_scale if (degree := degree_of(spellings[at])) is not None}
        levels = sorted(set(degrees.values()))
        if len(degrees) == len(on_scale) and len(levels) >= 3:
            return [float(levels.index(degrees[at])) if at in degrees else None for at in range(len(labels))]
    return []


def is_worded_level(label: str) -> bool:
    """Whether this is a level of a scale, such as '4 - Good' or four stars, and not a measure."""
    worded = worded_rating(label)
    return bool(_NUMBERED.match(label)) or (worded is not None and ("Good" in worded[1] or "★" in worded[1]))


def _numbered(label: str) -> float | None:
    if found := _NUMBERED.match(label) or re.fullmatch("([0-9]+)", label):
        return float(found[1])
    return worded[0] if (worded := worded_rating(label)) else None


def _start_of_range(text: str) -> float | None:
    if not (found := _RANGE.fullmatch(text)):
        return None
    start = float(found[3].replace(",", "")) * (1000 if found[4] else 1)
    return start + 0.1 * (bool(found["above"]) - bool(found["below"]))


def _degree(text: str) -> float | None:
    for degree, words in _DEGREES.items():
        if re.fullmatch(words, text):
            return degree
    for sign, words in ((1, _POSITIVE), (-1, _NEGATIVE)):
        if re.fullmatch(words, text):
            return 2.0 * sign
        for strength, adverbs in _STRENGTHS.items():
            if re.fullmatch(f"({adverbs}) ({words})|({words}) ({adverbs})", text):
                return strength * sign
    return None
