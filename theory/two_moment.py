"""G/G/m with unlimited room: the Allen-Cunneen approximation, which for one server is Kingman's.

The M/M/m wait is scaled by (c²ₐ + c²ₛ)/2. It is good under heavy load, and can be far off under
light load with arrivals that are not Poisson.
"""

import math

from ..core.model import Scenario
from . import laws
from .mmm import erlang_c
from .solution import Sheet, Solution


def solve(scenario: Scenario) -> Solution | None:
    m, arrival, service = scenario.servers, scenario.arrival, scenario.service
    if m is None or scenario.capacity is not None:
        return None
    single = m == 1
    sheet = Sheet(scenario, "Kingman" if single else "Allen-Cunneen")
    laws.flow(sheet)
    if single:
        sheet.exact("p0", scenario.slack, "1 − ρ", "flow balance")
    variability = (arrival.scv + service.scv) / 2
    if math.isinf(variability) or scenario.slack == 0:
        why = "ρ = 1" if scenario.slack == 0 else "a variance is infinite"
        sheet.notes.append(f"The {sheet.method} approximation does not apply, because {why}.")
        sheet.method = "flow balance"
        return sheet.solution()
    c, _ = erlang_c(scenario, m)
    sheet.approximate(
        "Wq",
        c * service.mean / (m * scenario.slack) * variability,
        ("ρE[S] / (1 − ρ)" if single else "C·E[S] / (m(1 − ρ))") + " × (c²ₐ + c²ₛ)/2",
    )
    laws.little(sheet)
    laws.brumelle(sheet)
    if arrival.is_exponential:
        sheet.approximate("p_wait", c, "C, as for exponential service", "Erlang C")
        laws.pasta(sheet)
    if not (arrival.independent and service.independent):
        sheet.notes.append("The approximation ignores the order of the values in a trace.")
    return sheet.solution()
