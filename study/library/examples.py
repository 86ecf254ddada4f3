"""The examples that ship with the program: a scenario, the view it opens on, and its settings."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

from ...core import InputError, Scenario
from ...core.base.errors import quote, suggestion
from ...core.base.files import read_toml
from ...resources import EXAMPLES

View = Literal[
    "live",
    "distributions",
    "confidence",
    "sweep",
    "jobs",
    "dispatch",
    "working",
    "sheet",
    "explore",
    "check",
    "ask",
    "find",
    "little",
    "laws",
    "link",
    "by-hand",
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


@dataclass(frozen=True, eq=False, repr=False)
class Example:
    """An example that ships with the program.

    Attributes
    ----------
    name : str
        The name that `example` takes.
    group : str
        The title of the example's group in the Examples menu.
    title : str
        The example's own title.
    description : str
        A note on what to look for.
    view : str
        The view that the example opens on, such as "live", "sweep" or "find".
    scenario : Scenario or None
        The model. An example of the lab has none.
    settings : dict of str
        The settings, as they would be typed in the view's form.
    options : dict
        The settings that are keyword arguments of the view's function, such as `sweep` or `find`.
    """

    name: str
    group: str
    title: str
    description: str
    view: View
    scenario: Scenario | None
    settings: dict[str, str]

    @property
    def options(self) -> dict[str, Any]:
        """The `settings` without the `DISPLAY_SETTINGS`, as keywords for a function like `sweep`.

        An example of the Confidence page keeps its "metric".
        """
        kept = ("metric",) if self.view == "confidence" else ()
        return {k: v for k, v in self.settings.items() if k in kept or k not in DISPLAY_SETTINGS}

    def __repr__(self) -> str:
        return f"<Example {self.name}: {self.title} ({self.view})>"


@cache
def examples() -> tuple[Example, ...]:
    """Return all examples, in the order of the Examples menu.

    Returns
    -------
    tuple of Example

    Examples
    --------
    >>> from queuescope import examples
    >>> [each.name for each in examples()][:2]
    ['mm1', 'same-load']
    """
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
    """Return the example with this name.

    Parameters
    ----------
    name : str
        The name of one of the `examples`, in any letter case.

    Returns
    -------
    Example

    Raises
    ------
    InputError
        If there is no such example. The message suggests the nearest name.

    Examples
    --------
    >>> from queuescope import example, sweep
    >>> chosen = example("same-load")
    >>> result = sweep(chosen.scenario, **chosen.options, simulate=False)
    >>> [round(point.row("W").theory.value, 3) for point in result.points]
    [1.0, 0.333, 0.2]
    """
    by_name = {each.name: each for each in examples()}
    if name.lower() not in by_name:
        raise InputError(f"{quote(name)} is not an example; {suggestion(name, by_name)}")
    return by_name[name.lower()]
