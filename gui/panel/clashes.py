"""The panel's words for two features of a station that do not go together."""

import re

from ...core.document.schema import SCHEMA

_SENTENCES = {
    r'this does not go with "(?P<other>[\w.]+)"(?:(?P<why>: .*)|, a table.*)': (
        "{name} cannot go with {other}{why}. Remove one of them"
    ),
    r"this does not go with the discipline (?P<rule>\S+), only with (?P<rules>.*)": (
        "{name} cannot go with {rule}. Remove it, or choose among {rules}"
    ),
    "this does not go with an arrival rate of 0.*": (
        "{name} cannot go with an arrival rate of 0. Remove it, or raise the rate"
    ),
    "this has no standard meaning with several servers.*": (
        "{name} cannot go with several servers. Use one server, or remove {name}"
    ),
    r"this goes with at most (?P<most>\d+) servers": (
        "{name} cannot go with more than {most} servers. Use fewer, or remove {name}"
    ),
    'with several servers this does not go with "(?P<other>[^"]+)".*': (
        "{name} and {other} together need one server. Use one, or remove one of them"
    ),
    "this is the total rate of a station.*": (
        "{name} cannot go with classes: it is the rate of the whole station. Remove one of them"
    ),
    "rates by state need the distribution.*": (
        "A rate by state needs exponential times. Choose that distribution"
    ),
}
"""The sentence for each pattern of a reason. Its first clause can stand alone."""


def clash_text(key: str, reason: str) -> str:
    """Return the sentence for an error at `key` if that refuses a combination, and else ""."""
    for pattern, sentence in _SENTENCES.items():
        if match := re.fullmatch(pattern, reason):
            found = match.groupdict("")
            names = {"name": _heading_of(key), "other": _heading_of(found.get("other", ""))}
            return sentence.format_map(found | names)
    return ""


def _heading_of(key: str) -> str:
    """Return the heading of the section of a key, or of a table of keys such as "failures"."""
    entries = (entry for name, entry in SCHEMA.items() if f"{name}.".startswith(f"{key}."))
    entry = next(entries, None)
    return entry.heading or entry.label.capitalize() if entry else key
