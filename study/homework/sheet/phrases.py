"""The events that a phrase such as "at least 3 in the queue" may describe."""

import re
from collections.abc import Iterator

AMOUNT = re.compile(
    r"(?<![\w.])([0-9]*\.?[0-9]+) ?"
    r"(%|(?:ms|s|(?:millisecond|sec(?:ond)?|min(?:ute)?|hr|hour|day|week|month|year)s?|h)\b)?"
)
"""A number, and the percent sign or the unit of time after it."""

_OR_EQUAL = "(?:than )?or (?:equal to|exactly|at)"
# A longer form stands before the plain one that it contains.
_COMPARISONS = {
    "<=": (
        "at most",
        r"not? (?:more|longer) than|at most|up to|within|or (?:fewer|less|lower)|maximum"
        rf"|(?:fewer|less|below) {_OR_EQUAL}",
    ),
    ">=": (
        "at least",
        r"not? (?:fewer|less) than|at least|or (?:more|longer|higher|greater)|minimum"
        rf"|(?:more|greater|above) {_OR_EQUAL}",
    ),
    ">": ("more than", r"(?:more|longer|greater) than|over|above|exceed(?:s|ing)?"),
    "<": ("less than", r"(?:fewer|less|shorter) than|under|below"),
    "=": ("exactly", r"exactly"),
}
_UNCLEAR = re.compile(
    r"\b(no|not|never|nobody|given|if|unless|between|when|or|than|half|twice|max|arriv\w*"
    r"|servers?|busy|idle|free|lost|blocked|leav\w*|abandon\w*|served|service)\b|n't"
)
"""Words of a condition, of a comparison that was not read, or of some other quantity."""
_IN_QUEUE = re.compile(r"\b(wait\w*|queue\w*|line|delay\w*|answered)\b")
_IN_SYSTEM = re.compile(r"\b(system|inside|present|spend\w*|stay\w*|total|in all)\b")
_MEANINGS = {
    "N": "probability of {} in the system",
    "Nq": "probability of {} in the queue",
    "W": "probability of spending {} in the system",
    "Wq": "probability of waiting {}",
}


def is_about_the_queue(phrase: str) -> bool:
    """Return whether a phrase speaks of those who wait, and not of those in service too."""
    text = phrase.lower()
    is_about_all = _IN_SYSTEM.search(text) or re.search(r"\b(served|in service)\b", text)
    return bool(re.search(r"\b(wait|queu)", text)) and not is_about_all


def probabilities_in(phrase: str, station: str = "") -> Iterator[tuple[str, str]]:
    """Yield each probability that a phrase may ask for, with its meaning in words.

    The phrase needs one number. One with a word that is `_UNCLEAR` yields nothing. `station` is
    the one of a network that the phrase names, if it names one.
    """
    text, amounts = " ".join(phrase.lower().split()), list(AMOUNT.finditer(phrase.lower()))
    if len(amounts) != 1 or amounts[0][2] == "%":
        return
    sign = "="
    for each, (_, pattern) in _COMPARISONS.items():
        rest, count = re.subn(rf"\b(?:{pattern})\b", "", text, count=1)
        if count:
            sign, text = each, rest
            break
    amount, is_time = amounts[0][0].strip(), bool(amounts[0][2]) or "." in amounts[0][1]
    if _UNCLEAR.search(text) or (is_time and sign == "="):
        return
    before = _IN_QUEUE.search(text.partition(amounts[0][1])[0])
    may_be_time = is_time or (sign != "=" and before and before[0].startswith(("wait", "delay")))
    in_queue, in_system = _IN_QUEUE.search(text), _IN_SYSTEM.search(text)
    places = ["q"] * bool(in_queue or not in_system) + [""] * bool(in_system or not in_queue)
    for letter in "W" * bool(may_be_time) + "N" * (not is_time):
        for place in places if in_queue or is_time else reversed(places):
            meaning = _MEANINGS[letter + place].format(f"{_COMPARISONS[sign][0]} {amount}")
            if station:
                meaning = f"{meaning.removesuffix(' in the system')} at {station}"
            yield f"P({station}{'.' * bool(station)}{letter}{place} {sign} {amount})", meaning
