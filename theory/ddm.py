"""D/D/m with ρ ≤ 1: nobody waits, and the number present steps between ⌈a⌉ − 1 and ⌈a⌉.

A departure goes before an arrival at the same instant, as in the simulator.
"""

import math

import numpy as np

from ..core.model import Floats, Scenario
from ..core.model.limits import MAX_LISTED_STATES
from . import laws
from .solution import Sheet, Solution


def solve(scenario: Scenario) -> Solution | None:
    if scenario.arrival.scv > 0 or scenario.service.scv > 0 or scenario.slack < 0:
        return None
    a = scenario.offered_load
    if math.isclose(a, round(a), rel_tol=1e-15):
        a = round(a)
    found = math.ceil(a) - 1
    upper = a - found
    sheet = Sheet(scenario, "D/D/m cycle")
    laws.flow(sheet)
    laws.nobody_waits(sheet, "a server is always free in time")
    laws.little(sheet)
    laws.brumelle(sheet)
    sheet.exact("p0", max(1 - a, 0), "max(1 − a, 0)")
    sheet.exact("L_arrival", found, "⌈a⌉ − 1")
    sheet.exact("var_L", upper * (1 - upper), "f(1 − f), where f is the fractional part of a")

    def from_found(*shares: float) -> Floats | None:
        return np.append(np.zeros(found), shares) if found < MAX_LISTED_STATES else None

    return sheet.solution(lambda: from_found(1 - upper, upper), lambda: from_found(1))
