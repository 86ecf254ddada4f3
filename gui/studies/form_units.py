"""Rewrites the times and rates in the views' forms to keep their meaning in a new time unit."""

from ...study.homework.sheet.rewriting import UnitRewriter
from ...study.library.examples import View

_RUN_SETTINGS = {"time": "time", "observer_rate": "rate"}
_SINGLE_NUMBERS: dict[View, dict[str, str]] = {
    "confidence": _RUN_SETTINGS,
    "sweep": _RUN_SETTINGS,
    "transient": {"until": "time"},
    "compare": {"quantum": "time"},
    "link": {"processing": "time"},
}
"""For each view, the settings that hold one number, and the dimension of that number."""


def rewrite_settings(view: View, values: dict[str, str], rewriter: UnitRewriter) -> dict[str, str]:
    """Return the new text of each setting of a view's form that the `rewriter` changes."""
    view = "sweep" if view in ("jobs", "dispatch") else view

    def rewrite(key: str, text: str) -> str:
        if dimension := _SINGLE_NUMBERS.get(view, {}).get(key):
            return rewriter.number(text, dimension)
        if view == "sweep" and key in ("vary", "family"):
            name, equals, typed = text.rpartition("=")
            return name + equals + rewriter.values(typed, rewriter.kind_of(name))
        if view == "sweep" and key == "lengths" and "time" in values:
            return rewriter.values(text, "time")
        return rewriter.statements(text) if (view, key) == ("sweep", "questions") else text

    return {key: new for key, text in values.items() if (new := rewrite(key, text)) != text}
