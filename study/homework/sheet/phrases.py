"""The events that a phrase such as "at least 3 in the queue" may describe."""

import re
from collections.abc import Iterator

AMOUNT = re.compile(
    r"(?<![\w.])([0-9]+(?:\.[0-9]+)?) ?(%|(?:ms|s|sec(?:ond)?s?|min(?:ute)?s?|h|hours?|days?)\b)?"
)
"""A number, and the percent sign or the unit of time after it."""

# A negated form stands before the plain one that it contains.
_COMPARISONS = {
    "<=": ("at most", r"not? (?:more|longer) than|at most|up to|within|or (?:fewer|less)"),
    ">=": ("at least", r"not? (?:fewer|less) than|at least|or (?:more|longer)"),
    ">": ("more than", r"(?:more|longer|greater) than|over|above|exceed(?:s|ing)?"),
    "<": ("less than", r"(?:fewer|less|shorter) than|under|below"),
    "=": ("exactly", r"exactly"),
}
_UNCLEAR = re.compile(r"\b(no|not|never|nobody|given|if|unless|between|when|arriv\w*)\b|n't")
_IN_QUEUE = re.compile(r"\b(wait\w*|queue\w*|line|delay\w*|answered)\b")
_IN_SYSTEM = re.compile(r"\b(system|inside|present|spend\w*|stay\w*|total|in all)\b")
_MEANINGS = {
    "N": "probability of {} in the system",
    "Nq": "probability of {} in the queue",
    "W": "probability of spending {} in the system",
    "Wq": "probability of waiting {}",
}


def probabilities_in(phrase: str) -> Iterator[tuple[str, str]]:
    """Yield each probability that a phrase may ask for, with its meaning in words.

    The phrase needs one number. One with a condition or an unknown negation yields nothing.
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
            yield f"P({letter}{place} {sign} {amount})", meaning
