"""Which kernel runs a scenario."""

from typing import TYPE_CHECKING

from ..model import Scenario

if TYPE_CHECKING:
    from .events.system import System
    from .station import Station

    Run = Station | System


def is_lean(scenario: Scenario) -> bool:
    """Whether the lean kernel will do."""
    return scenario.is_plain and not scenario.is_scheduled


def start_run(
    scenario: Scenario, seed: int, replication: int = 0, *, watched: bool = False
) -> "Run":
    """Either kernel is loaded only here, since that takes a while."""
    if is_lean(scenario):
        from .station import Station

        return Station(scenario, seed, replication, watched=watched)
    from .events.system import System

    return System(scenario, seed, replication, watched=watched)
