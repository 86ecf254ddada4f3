"""The settings of the sweeps that answer the usual questions about a network."""

from fractions import Fraction

from ...core import InputError, Scenario
from ...core.model import GeneralNetwork, Network
from ...core.model.job_classes import DISPATCH_RULES
from .available import sweep_parameters
from .parameter import SweepParameter


def _first(scenario: Scenario, base_name: str) -> SweepParameter | None:
    """Return a network's first parameter with this name, whichever part it belongs to."""
    parameters = sweep_parameters(scenario).values() if scenario.stations else ()
    return next((x for x in parameters if x.base_name == base_name and not x.is_named), None)


def has_only_jobs(scenario: Scenario) -> bool:
    """Return whether this is a closed network, whose main results are its throughput and W."""
    return isinstance(scenario.model, GeneralNetwork) and not scenario.model.open_classes


def jobs_sweep(scenario: Scenario) -> dict[str, str]:
    """Return the settings that plot the first closed class against its jobs, or {} without one."""
    if not (jobs := _first(scenario, "jobs")):
        return {}
    return {"vary": f"{jobs.name}={jobs.example}"} | jobs_metrics(jobs)


def jobs_metrics(jobs: SweepParameter) -> dict[str, str]:
    """Return the settings that show the throughput and the response time of these jobs."""
    prefix = jobs.name.removesuffix("jobs")
    return {"metric": f"{prefix}throughput", "second": f"{prefix}W"}


def dispatch_sweep(scenario: Scenario) -> dict[str, str]:
    """Return the settings that compare the dispatch rules, or {} if there is no choice of routes.

    They vary the jobs of a closed class, or the load if that is the same under every rule, or else
    the arrival rate up to near where the first rule is overloaded.
    """
    if not (rule := _first(scenario, "dispatch")):
        return {}
    settings = {"family": f"{rule.name}={rule.example}", "metric": "W"}
    if jobs := jobs_sweep(scenario):
        return settings | {"vary": jobs["vary"], "metric": jobs["second"]}
    try:
        variants = [Scenario.from_dict(rule.document_with(scenario, x)) for x in DISPATCH_RULES]
    except InputError:
        return {}
    loads = {*map(_highest_load, variants)}
    if len(loads) == 1 and all("load" in sweep_parameters(each) for each in variants):
        return settings | {"vary": "load=0.1:0.9:0.1"}
    rate = scenario.arrival_rate / float(max(loads) or 1)
    step = float(f"{rate / 10:.2g}")
    return settings | {"vary": f"arrival-rate={step:.7g}:{9 * step:.7g}:{step:.7g}"}


def _highest_load(scenario: Scenario) -> Fraction:
    """Return the highest load per server of an open network that loses nobody."""
    network = scenario.system
    assert isinstance(network, Network)
    loads = network.lossless_server_loads
    return max((loads[x.name] for x in network.stations if x.servers), default=Fraction(0))
