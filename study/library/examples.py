"""The examples that ship with the program: a scenario, the view it opens on, and its settings."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from ...core import InputError, Scenario
from ...core.base.errors import quoted, suggestion
from ...core.base.files import read_toml
from ...resources import EXAMPLES

View = Literal[
    "live",
    "distributions",
    "confidence",
    "sweep",
    "working",
    "check",
    "ask",
    "find",
    "little",
    "link",
    "transient",
    "compare",
    "joint",
    "data",
    "sample",
    "sums",
    "poisson",
    "track",
]

DISPLAY_SETTINGS = ("metric", "second", "show", "beneath", "log_x", "log_y", "page", "at", "also")
"""The keys of an example's settings that say what to show, and not what to compute."""


@dataclass(frozen=True, eq=False)
class Example:
    name: str
    group: str
    title: str
    description: str
    view: View
    scenario: Scenario | None
    """None for one of the lab."""
    settings: dict[str, str]
    """As they would be typed in the view's form."""

    @property
    def options(self) -> dict[str, Any]:
        """The keyword arguments for the view's function, such as `sweep` or `find`."""
        kept = ("metric",) if self.view == "confidence" else ()
        return {k: v for k, v in self.settings.items() if k in kept or k not in DISPLAY_SETTINGS}


@cache
def examples() -> tuple[Example, ...]:
    """In the order of the Examples menu."""
    return tuple(
        Example(
            name,
            file["title"],
            table["title"],
            " ".join(table["description"].split()),
            table["view"],
            Scenario.from_dict(table["scenario"] | {"title": table["title"]})
            if "scenario" in table
            else None,
            table.get("settings", {}),
        )
        for file in map(read_toml, sorted(EXAMPLES.glob("*.toml")))
        for name, table in file["examples"].items()
    )


def example(name: str) -> Example:
    by_name = {each.name: each for each in examples()}
    if name.lower() not in by_name:
        raise InputError(f"{quoted(name)} is not an example; {suggestion(name, by_name)}")
    return by_name[name.lower()]
