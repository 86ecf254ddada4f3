"""Pinned designs: models that are kept beside the one that is being edited."""

from collections.abc import Sequence
from itertools import count

from ....core import Scenario
from ....core.document.worksheet import Design


def pinned(scenario: Scenario, others: Sequence[Design]) -> Design:
    """Return a scenario as a design, named by its notation and unlike the `others`."""
    taken = {each.name for each in others}
    names = (scenario.notation + f" ({number})" * (number > 1) for number in count(1))
    table = scenario.to_dict() | ({"time_unit": scenario.time_unit} if scenario.time_unit else {})
    return Design(next(name for name in names if name not in taken), table)


def scenario_in_unit(design: Design, time_unit: str | None) -> Scenario:
    """Return a design's scenario with its results in the time unit of the model beside it.

    Beside a model without a unit, the design keeps its own.
    """
    scenario = Scenario.from_dict(design.scenario)
    if time_unit and time_unit != scenario.time_unit:
        return scenario.replace(time_unit=time_unit)
    return scenario


def design_name(design: Design, time_unit: str | None) -> str:
    """Return a design's name, with its time unit if the model beside it has none."""
    own_unit = design.scenario.get("time_unit")
    return f"{design.name}, in {own_unit}" if own_unit and not time_unit else design.name
