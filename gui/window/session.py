"""What comes back at the next start: the tabs, as typed, and the preferences."""

import json
from dataclasses import asdict, dataclass, field
from typing import Annotated, Any

import pydantic.errors
from pydantic import AfterValidator, Field, TypeAdapter
from PySide6.QtCore import QSettings

from ...core.base.tables import Table, normalize_keys
from ...core.document.distributions import family_of
from ...core.document.restructuring import kind_of
from ...core.document.schema import KEYS, REQUIRED_TIMES, TIMES
from ...core.model.metrics import Symbols
from ...core.runs.settings import MAX_SEED
from ...study.library.examples import View
from ..widgets.theme import Scheme

# PySide's import hook looks for this attribute on modules. Pydantic answers the first such question
# with an import, which fails if the question comes in the middle of that very import. So ask first.
hasattr(pydantic.errors, "__wrapped__")


def _fits_the_panel(table: Table) -> Table:
    """Any value may be half typed, but the form of the table must be one that the panel makes."""
    kind = kind_of(table)
    items = table[kind] if kind else [table]
    if table.keys() - set(KEYS) or not (items and isinstance(items, list)):
        raise ValueError("not a scenario")
    for item in items:
        needed = {"service"} if kind == "stations" else set(REQUIRED_TIMES)
        if not (isinstance(item, dict) and needed <= item.keys()):
            raise ValueError("not a scenario")
        normalize_keys(item.get("routing", {}))
    for item in (table, *items):
        for key in filter(item.__contains__, TIMES):
            family_of(normalize_keys(item[key]))
    return table


@dataclass
class Setup:
    """How a tab looks at its scenario. `forms` has the typed settings of each view."""

    seed: Annotated[int, Field(ge=0, le=MAX_SEED)] = 1
    view: View = "live"
    note: str = ""
    forms: dict[View, dict[str, str]] = field(default_factory=dict)
    approximations: bool = False
    title: str = ""
    """Of the example that it was opened from."""
    edited: bool = False
    """Whether its numbers have changed since `note` was written."""


@dataclass(frozen=True)
class TabState:
    table: Annotated[dict[str, Any], AfterValidator(_fits_the_panel)] | None
    """None for the lab."""
    name: str = ""
    path: str = ""
    setup: Setup = field(default_factory=Setup)


@dataclass
class Session:
    tabs: list[TabState] = field(default_factory=list)
    closed: list[TabState] = field(default_factory=list)
    current: int = 0
    scheme: Scheme = "system"
    symbols: Symbols = "LW"
    folder: str = ""


def load_session(settings: QSettings) -> Session:
    """A first start's, if the stored one is damaged; that one is then kept under another key."""
    stored = settings.value("session")
    if stored is None:
        return Session()
    try:
        return TypeAdapter(Session).validate_json(str(stored))
    except ValueError:
        settings.setValue("unreadable_session", stored)
        return Session()


def store_session(settings: QSettings, session: Session) -> None:
    settings.setValue("session", json.dumps(asdict(session)))
    settings.sync()
