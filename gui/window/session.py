"""The state that is stored for the next start: the tabs as typed, and the preferences.

The fields of these dataclasses are the keys of the stored JSON, so their names must not change.
"""

import json
from dataclasses import dataclass, field
from typing import Annotated, Any

import pydantic.errors
from pydantic import AfterValidator, Field, TypeAdapter
from PySide6.QtCore import QSettings

from ...core import Scenario
from ...core.base.limits import MAX_SEED
from ...core.base.tables import Table, normalize_keys, value_at
from ...core.document.chain_editing import TypedChain
from ...core.document.distributions import family_of
from ...core.document.restructuring import parts_key_of
from ...core.document.schema import DISTRIBUTION_KEYS, REQUIRED_DISTRIBUTIONS, TOP_LEVEL_KEYS
from ...core.document.worksheet import Design, SheetLine
from ...core.model.metrics import Symbols
from ...study.library.examples import View
from ..panel.document import MAX_COORDINATE
from ..widgets.theme import TEXT_SIZES, Scheme

# PySide's import hook looks for this attribute on modules. Pydantic answers the first such question
# with an import, which fails if the question comes in the middle of that very import. So ask first.
hasattr(pydantic.errors, "__wrapped__")

_Coordinate = Annotated[float, Field(ge=-MAX_COORDINATE, le=MAX_COORDINATE)]


def _check_table_structure(table: Table) -> Table:
    """Return the table if the parameter panel can show it, and raise `ValueError` otherwise.

    Any value may be half typed, but the table's structure must be one that the panel produces.
    """
    if "chain" in table:
        return _check_chain_structure(table)
    kind = parts_key_of(table)
    items = table[kind] if kind else [table]
    if table.keys() - set(TOP_LEVEL_KEYS) or not (items and isinstance(items, list)):
        raise ValueError("not a scenario")
    needed = set() if kind == "stations" else set(REQUIRED_DISTRIBUTIONS)
    if not all(isinstance(item, dict) and needed <= item.keys() for item in items):
        raise ValueError("not a scenario")
    for item in (table, *items, *(_inner_tables(table) if kind == "stations" else ())):
        normalize_keys(item.get("routing", {}))
        for key in DISTRIBUTION_KEYS:
            if key.partition(".")[0] in item:
                family_of(normalize_keys(value_at(item, key)))
    return table


def _inner_tables(network: Table) -> list[Table]:
    """Return the tables of a network's classes, and of each class at a station."""
    classes = network.get("classes", [{}])
    if not (classes and isinstance(classes, list)):
        raise ValueError("not a scenario")
    stops = (normalize_keys(station.get("classes", {})) for station in network["stations"])
    tables = [normalize_keys(x) for x in (*classes, *(x for own in stops for x in own.values()))]
    if not all(isinstance(each.get("enters", ""), str | int | dict) for each in tables):
        raise ValueError("not a scenario")
    return tables


def _check_chain_structure(table: Table) -> Table:
    try:
        TypedChain.of(table)
    except (TypeError, AttributeError):
        raise ValueError("not a chain") from None
    return table


def _check_design(design: Design) -> Design:
    """Return the design if its scenario is valid, and raise `ValueError` otherwise."""
    Scenario.from_dict(design.scenario)
    return design


@dataclass
class TabSetup:
    """A tab's settings apart from its scenario: the view, the forms and the problem sheet."""

    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 1
    view: View = "live"
    note: str = ""
    """The text of the banner above the view, which comes from an example."""
    forms: dict[View, dict[str, str]] = field(default_factory=dict)
    """The settings of each view's form, as typed."""
    approximations: bool = False
    """Whether the textbook approximations are listed under the results table."""
    title: str = ""
    """The title of the example that the tab was opened from."""
    edited: bool = False
    """Whether the model or a form has changed, so that `note` may no longer apply."""
    lines: list[SheetLine] = field(default_factory=list)
    """The problem sheet, written with the symbols L and W."""
    designs: list[Annotated[Design, AfterValidator(_check_design)]] = field(default_factory=list)
    hide_values: bool = False
    all_rows: bool = False
    """Whether the results table is unfolded."""


@dataclass(frozen=True)
class TabState:
    """Everything that is needed to reopen a tab."""

    table: Annotated[dict[str, Any], AfterValidator(_check_table_structure)] | None
    """The scenario as typed, or None for the distribution lab."""
    name: str = ""
    """The name of the starting model, such as "Erlang B", if it still applies."""
    path: str = ""
    setup: TabSetup = field(default_factory=TabSetup)
    positions: dict[str, tuple[_Coordinate, _Coordinate]] = field(default_factory=dict)
    """Where the user has put the nodes of the model's diagram."""


@dataclass
class Session:
    """The open tabs, the recently closed tabs and the preferences."""

    tabs: list[TabState] = field(default_factory=list)
    closed: list[TabState] = field(default_factory=list)
    current: int = 0
    """The index of the selected tab."""
    scheme: Scheme = "system"
    symbols: Symbols = "LW"
    """The symbols of the metrics: "LW" for L, Lq, W and Wq, or "NT" for N, Nq, T and W."""
    folder: str = ""
    """The folder in which the file dialogs start."""
    text_size: Annotated[int, Field(ge=min(TEXT_SIZES), le=max(TEXT_SIZES))] = 0
    """The steps by which the text is larger than the system's."""


def load_session(settings: QSettings) -> Session:
    """Return the stored session, or an empty one if none is stored or it is damaged.

    A damaged session is kept in the settings under the key "unreadable_session".
    """
    stored = settings.value("session")
    if stored is None:
        return Session()
    try:
        return TypeAdapter(Session).validate_json(str(stored))
    except ValueError:
        settings.setValue("unreadable_session", stored)
        return Session()


def store_session(settings: QSettings, session: Session) -> None:
    """Write the session to the settings as JSON, and flush the settings to disk."""
    settings.setValue("session", json.dumps(session, default=vars))
    settings.sync()
