"""G/G/m whose longest service ends before m more customers can arrive, so that nobody waits."""

from ...core.model import Scenario
from ..sheet import Sheet
from ..solution import Solution
from . import laws


def solve(scenario: Scenario) -> Solution | None:
    """Return the means, which Little's law gives, or None if anybody can wait."""
    if not (scenario.servers and scenario.never_waits):
        return None
    sheet = Sheet(scenario, "nobody waits")
    sheet.explanation.append(
        "Even the longest service ends before the server is needed again, so nobody waits and "
        "nobody is turned away."
    )
    laws.flow(sheet)
    laws.nobody_waits(sheet, "a server is always free in time")
    laws.complete(sheet)
    if scenario.servers == 1:
        empty = sheet.write("p0", sheet.given.slack, laws.BALANCE)
        sheet.write("var_L", sheet["L"] * empty, note="the number present is 0 or 1")
        sheet.write("L_arrival", 0, note="every arrival finds the system empty")
    return sheet.solution()
