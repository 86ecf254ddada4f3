"""G/G/m with unlimited room: the Allen-Cunneen approximation, which for one server is Kingman's.

The M/M/m wait is scaled by (c²ₐ + c²ₛ)/2. It is good under heavy load, and can be far off under
light load with arrivals that are not Poisson.
"""

import math

from ..core.model import Scenario
from . import laws
from .mmm import empty_share, erlang_c, erlang_c_step
from .solution import Sheet, Solution
from .terms import Named


def solve(scenario: Scenario) -> Solution | None:
    m, arrival, service = scenario.servers, scenario.arrival, scenario.service
    if m is None or scenario.capacity is not None:
        return None
    single = m == 1
    sheet = Sheet(scenario, "Kingman" if single else "Allen-Cunneen")
    laws.flow(sheet)
    if single:
        sheet.write("p0", sheet.given.slack, laws.BALANCE)
    variability = (arrival.scv + service.scv) / 2
    if math.isinf(variability) or scenario.slack == 0:
        why = "ρ = 1" if scenario.slack == 0 else "a variance is infinite"
        sheet.notes.append(f"The {sheet.method} approximation does not apply, because {why}.")
        sheet.method = laws.BALANCE
        return sheet.solution()
    given = sheet.given
    if single:
        c, markovian = given.rho, given.rho / given.slack * given.mean
    else:
        waits, head = erlang_c(scenario, m)
        meaning = "share of time that the M/M/m queue of the same load is empty"
        empty = Named(("π₀ᴹ", r"\pi_0^M"), meaning, empty_share(given).valued(head[0]))
        c = erlang_c_step(given, empty, waits)
        markovian = c * given.mean / (given.m * given.slack)
    wait = markovian * ((given.arrival_scv + given.service_scv) / 2)
    sheet.write("Wq", wait, note=sheet.method, approximate=True)
    if arrival.is_exponential:
        sheet.write("p_wait", c, "Erlang C", "as for exponential service", approximate=True)
    laws.little(sheet)
    laws.brumelle(sheet)
    if arrival.is_exponential:
        laws.pasta(sheet)
    if not (arrival.independent and service.independent):
        sheet.notes.append("The approximation ignores the order of the values in a trace.")
    return sheet.solution()
