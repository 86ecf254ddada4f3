"""Classes and disciplines: what carries over from first come, first served, and what does not."""

from collections.abc import Callable
from dataclasses import replace

from ..core.model import Scenario
from ..core.model.distributions.phase_type import Exponential
from . import carry_over, fcfs
from .models import by_size, classes, hoarding, laws, priorities
from .numerics.guards import Declined
from .sheet import Sheet
from .solution import Distributions, Solution
from .writing.terms import Named, Number

IN_ANY_ORDER = ("fcfs", "lcfs", "siro")
"""These neither interrupt, nor look at a customer's size or class."""


def solve(scenario: Scenario) -> Solution:
    """Solve a stable queue that has classes, or a discipline other than `fcfs`."""
    sheet, known = _from_first_come_first_served(scenario)
    _write_class_flows(sheet)
    for write in _WAITS:
        try:
            write(sheet)
        except Declined as reason:
            sheet.notes.append(f"There is an exact method, but it is not used because {reason}.")
    classes.write_means(sheet)
    names = [f"{name}.W" for name in scenario.parts]
    if not all(key in sheet.steps for key in ("W", *names)):
        what = "the classes' delays" if "W" in sheet.steps else "the delay"
        sheet.notes = [note for note in sheet.notes if "no formula" not in note]
        sheet.notes.append(
            f"Queuescope has no formula for {what} here; the simulation has estimates."
        )
    return sheet.solution(known)


def _from_first_come_first_served(scenario: Scenario) -> tuple[Sheet, Distributions]:
    """Start the solution with whatever a theorem carries over from the same queue under `fcfs`."""
    plain = replace(scenario, discipline="fcfs", quantum=None)
    if scenario.rule.may_idle:
        return _only_the_flow(scenario)
    if scenario.discipline == "fcfs":
        return carry_over.borrow(scenario, fcfs.solve(plain), carry_over.SAME_CUSTOMERS)
    if scenario.never_waits or not scenario.can_wait:
        theorem, why = carry_over.SAME_CUSTOMERS, "Nobody waits, so the discipline does not matter."
    elif is_insensitive(scenario):
        return _insensitive(scenario, plain)
    elif why := _same_number_present(scenario):
        theorem = carry_over.SAME_NUMBER_PRESENT
    elif scenario.servers == 1 and scenario.queue_is_unlimited:
        return _conserved(scenario, fcfs.solve(plain))
    else:
        return _only_the_flow(scenario)
    sheet, known = carry_over.borrow(scenario, fcfs.solve(plain), theorem)
    sheet.explanation.insert(0, why)
    return sheet, known


def _conserved(scenario: Scenario, twin: Solution) -> tuple[Sheet, Distributions]:
    sheet, known = carry_over.borrow(scenario, twin, carry_over.WORK_CONSERVATION)
    sheet.method = "work conservation"
    sheet.notes = [note for note in sheet.notes if "infinite" not in note]
    sheet.explanation[:0] = [
        "The server works whenever there is work, so the workload, and whether there is any, "
        "are those of first come, first served."
    ]
    if "workload" in twin.metrics and (line := twin.metrics.get("Lq")):
        meaning = "number waiting under first come, first served"
        waiting = Named(("Lq′", "L_q'"), meaning, Number(line.value), note=line.method)
        sheet.inherit(waiting, line.kind, line.caveat)
        laws.brumelle(sheet, waiting)
    return sheet, known


def is_insensitive(scenario: Scenario) -> bool:
    """Whether it is a symmetric queue, in which only the mean service time matters."""
    rule = scenario.discipline
    symmetric = rule == "ps" or (rule == "lcfs-pr" and scenario.servers == 1)
    arrival, service = scenario.arrival, scenario.service
    in_step = arrival.atoms() and service.atoms()
    fed = arrival.is_exponential or (scenario.population and arrival.independent and not in_step)
    return bool(symmetric and fed and service.independent and not scenario.can_abandon)


def _insensitive(scenario: Scenario, plain: Scenario) -> tuple[Sheet, Distributions]:
    twin = fcfs.solve(replace(plain, service=Exponential(scenario.service.exact_mean)))
    sheet, known = carry_over.borrow(scenario, twin, carry_over.INSENSITIVITY)
    sheet.method += ", by insensitivity"
    sheet.explanation = [
        "Under this discipline the number present depends on the service time through its mean "
        "alone, so it is that of exponential service, first come, first served. Everybody present "
        "has a residual service time left."
    ]
    names, meaning = ("E[S²]", r"\mathrm{E}[S^2]"), "second moment of the service time"
    moment = Named(names, meaning, Number(scenario.service.moment(2)), dimension="time²")
    sheet.write("workload", sheet["L"] * moment / (2 * sheet.given.mean), "insensitivity")
    return sheet, known


def _same_number_present(scenario: Scenario) -> str:
    """Why the number present goes as under first come, first served, if it does."""
    rule, patience = scenario.rule, scenario.times.get("patience")
    if patience and (rule.interrupts or not patience.is_exponential):
        return ""
    if scenario.discipline in IN_ANY_ORDER:
        return (
            "The order of service ignores the service times, so the number present and every mean "
            "are those of first come, first served. Only the spread of the waits differs."
        )
    if scenario.service.is_exponential and not rule.sees_sizes:
        return (
            "An exponential service has no memory, so it does not matter whom a server serves: the "
            "number present is that of first come, first served."
        )
    return ""


def _only_the_flow(scenario: Scenario) -> tuple[Sheet, Distributions]:
    sheet = Sheet(scenario, laws.BALANCE)
    if scenario.queue_is_unlimited:
        laws.flow(sheet)
    else:
        hoarding.write_flow(sheet)
    return sheet, Distributions()


def _write_class_flows(sheet: Sheet) -> None:
    scenario, given = sheet.scenario, sheet.given
    alike = scenario.discipline in IN_ANY_ORDER or not scenario.can_abandon
    sheds = scenario.sheds
    if "throughput" not in sheet.steps or (sheds and not (alike and scenario.has_poisson_arrivals)):
        return
    for each in given.classes:
        name, rate = each.of.name, each.lam
        for key in ("p_loss", "p_abandon", "p_wait"):
            if key in sheet.steps and (key != "p_wait" or scenario.has_poisson_arrivals):
                sheet.write(
                    f"{name}.{key}",
                    sheet[key],
                    "PASTA" if sheds or key == "p_wait" else laws.BALANCE,
                )
        classes.write_flow(sheet, each, rate * sheet["throughput"] / given.lam if sheds else rate)


def _alike_or_in_proportion(sheet: Sheet) -> None:
    scenario = sheet.scenario
    for each in sheet.given.classes if "Wq" in sheet.steps else ():
        key = f"{each.of.name}.Wq"
        if not scenario.can_wait:
            sheet.write(key, 0, note="nobody waits")
        elif is_insensitive(scenario):
            sheet.write(
                key,
                sheet["Wq"] * each.mean / sheet.given.mean,
                note="in proportion to the service time",
            )
        elif scenario.has_poisson_arrivals and (
            scenario.discipline in IN_ANY_ORDER
            or not (scenario.rule.by_class or scenario.rule.sees_sizes)
        ):
            sheet.write(key, sheet["Wq"], "PASTA", "the discipline ignores the class")


_WAITS: tuple[Callable[[Sheet], None], ...] = (
    _alike_or_in_proportion,
    priorities.write,
    by_size.write,
)
"""Each writes Wq, for the whole or for the classes, where its conditions hold."""
