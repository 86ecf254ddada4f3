"""Pinned designs: models that are kept beside the one that is being edited."""

from collections.abc import Sequence

from ....core import Scenario
from ....core.base.formatting import plural
from ....core.document.chain_editing import is_in_steps
from ....core.document.worksheet import Design, unused_name
from ....core.model import GeneralNetwork
from ....core.scenario import table_with_unit


def pinned(scenario: Scenario, others: Sequence[Design]) -> Design:
    """Return a scenario as a design, named by its notation or its jobs and unlike the `others`."""
    table = table_with_unit(scenario)
    jobs = scenario.model.jobs if isinstance(scenario.model, GeneralNetwork) else 0
    return Design(unused_name(plural(jobs, "job") if jobs else scenario.notation, others), table)


def scenario_in_unit(design: Design, time_unit: str | None) -> Scenario:
    """Return a design's scenario with its results in the time unit of the model beside it.

    Beside a model without a unit, the design keeps its own.
    """
    scenario = Scenario.from_dict(design.scenario)
    if time_unit and time_unit != scenario.time_unit and not is_in_steps(design.scenario):
        return scenario.replace(time_unit=time_unit)
    return scenario


def design_name(design: Design, time_unit: str | None) -> str:
    """Return a design's name, with its time unit if the model beside it has none."""
    own_unit = None if time_unit else Scenario.from_dict(design.scenario).time_unit
    return f"{design.name}, in {own_unit}" if own_unit else design.name


def design_description(design: Design) -> tuple[str, ...]:
    """Return the lines that describe a design's model."""
    return tuple(line.strip() for line in str(Scenario.from_dict(design.scenario)).splitlines())
