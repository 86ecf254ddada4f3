"""A server for everyone. With Poisson arrivals (M/G/∞) the number present is Poisson of mean a."""

import math

from ..core.model import Floats, Scenario
from ..core.model.limits import MAX_LISTED_STATES
from . import laws
from .birth_death import server_weights
from .solution import Sheet, Solution


def solve(scenario: Scenario) -> Solution | None:
    if scenario.servers is not None:
        return None
    poisson = scenario.arrival.is_exponential and scenario.service.independent
    sheet = Sheet(scenario, "M/G/∞ formula" if poisson else "Little's law")
    laws.flow(sheet)
    laws.nobody_waits(sheet, "there is a server for everyone")
    laws.little(sheet)
    laws.brumelle(sheet)
    if not poisson:
        return sheet.solution()
    a = scenario.offered_load
    sheet.exact("p0", math.exp(-a), "exp(−a)")
    sheet.exact("var_L", a, "a, as for any Poisson distribution")
    laws.pasta(sheet)
    return sheet.solution(lambda: _poisson(a))


def _poisson(mean: float) -> Floats | None:
    top = math.ceil(mean + 8 * math.sqrt(mean) + 12)
    if top >= MAX_LISTED_STATES:
        return None
    weights = server_weights(mean, top, top)
    return weights / weights.sum()
