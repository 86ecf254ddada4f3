"""The lines of the Add menu that add classes or stations, or change the kind of a network."""

from functools import partial

from ...core.document.conversions import as_classes, as_network
from ...core.document.network.kinds import with_job_classes
from .additions import Addition
from .customers import CustomersSection
from .document import Document
from .optional_keys import DisciplineSection
from .parts import PartChooser
from .scope import DocumentScope

_line = partial(Addition, group="Classes and stations")


def structure_additions(
    document: Document,
    parts: PartChooser,
    customers: CustomersSection,
    discipline: DisciplineSection,
) -> dict[str, Addition]:
    """Return those lines for a document as it is, by key, in the order of the menu."""
    if not parts.kind:
        return _of_a_single_queue(document, parts, discipline)
    offered = {}
    for key, chooser in (("part", parts), ("class", customers.classes)):
        if chooser.has_room:
            is_class = chooser.kind == "classes"
            offered[key] = _line(
                "Another class" if is_class else "Another station",
                "One more kind of customer" if is_class else "One more, after the last",
                chooser.with_new_part,
                chooser.choose_last,
            )
    if parts.kind != "stations":
        return offered
    if not document.class_name:
        scope = DocumentScope(document)
        offered["classes"] = _line(
            "Classes",
            "Kinds of job, each open or closed, with its own service and routes",
            partial(with_job_classes, document.table, scope.unit_of_results, scope.text_of),
            partial(document.choose_class, 0),
        )
    if not customers.is_used:
        offered["jobs"] = _line(
            "Closed network",
            "A fixed number of jobs that go round, with or without a think time",
            partial(customers.with_kind, "jobs"),
            customers.jobs.setFocus,
        )
        offered["source"] = _line(
            "One source",
            "Arrivals that are split at random, in turn or to the shortest queue",
            partial(customers.with_kind, "arrival"),
            customers.entry.station.setFocus,
        )
        offered["visits"] = _line(
            "Visits or demands",
            "A table of the work at each station, in place of routes",
            partial(parts.with_form, "visits"),
            parts.table.focus_chosen,
        )
    return offered


def _of_a_single_queue(
    document: Document, parts: PartChooser, discipline: DisciplineSection
) -> dict[str, Addition]:
    show_first = partial(document.choose_part, 0)
    return {
        "priorities": _line(
            "Priorities",
            "Two classes of customers, of which one goes first",
            partial(discipline.with_discipline, "priority"),
            show_first,
        ),
        "classes": _line(
            "Classes",
            "Kinds of customer, each with its own arrivals and service",
            partial(as_classes, document.table),
            show_first,
        ),
        "stations": _line(
            "Network",
            "A second station, to which customers go on after this one",
            partial(as_network, document.table),
            parts.choose_last,
        ),
    }
