"""Which kernel runs a scenario."""

from typing import TYPE_CHECKING

from ..model import Scenario

if TYPE_CHECKING:
    from .events.general_run import GeneralRun
    from .fcfs_run import FcfsRun

    Run = FcfsRun | GeneralRun


def is_lean(scenario: Scenario) -> bool:
    """Whether the lean kernel will do."""
    return scenario.is_plain and not scenario.is_scheduled


def start_run(
    scenario: Scenario, seed: int, replication: int = 0, *, watched: bool = False
) -> "Run":
    """Either kernel is loaded only here, since that takes a while."""
    if is_lean(scenario):
        from .fcfs_run import FcfsRun

        return FcfsRun(scenario, seed, replication, watched=watched)
    from .events.general_run import GeneralRun

    return GeneralRun(scenario, seed, replication, watched=watched)
