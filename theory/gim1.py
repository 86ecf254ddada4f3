"""GI/M/1: arrivals find a geometric number, whose ratio σ solves σ = E[exp(−μ(1 − σ)A)]."""

import numpy as np

from ..core.model import Floats, Scenario
from ..core.model.roots import positive_root
from . import laws
from .birth_death import geometric_tail
from .solution import Sheet, Solution
from .transforms import Transforms, converged

_SMALLEST_GAP = 1e-100


def solve(scenario: Scenario) -> Solution | None:
    single = scenario.servers == 1 and scenario.capacity is None
    if not (single and scenario.service.is_exponential and scenario.arrival.independent):
        return None
    root = converged(
        scenario.arrival, lambda gaps: _root(scenario, gaps), reach=37, negligible=1e-250
    )
    if root is None or not np.isfinite(root).all():
        return None
    sigma, gap = float(root[0]), float(root[1])
    rho, slack = scenario.server_load, scenario.slack
    sheet = Sheet(scenario, "GI/M/1 root σ")
    laws.flow(sheet)
    sheet.exact("p0", slack, "1 − ρ", "flow balance")
    sheet.exact("p_wait", sigma, "σ, the root below 1 of σ = E[exp(−μ(1 − σ)A)]")
    sheet.exact("Wq", sigma * scenario.service.mean / gap, "σ / (μ(1 − σ))")
    sheet.exact("L_arrival", sigma / gap, "σ / (1 − σ)")
    sheet.exact("var_L", rho * (sigma + slack) / gap**2, "ρ(1 + σ − ρ) / (1 − σ)²")
    sheet.exact("var_Lq", rho * sigma * (1 + sigma * slack) / gap**2, "ρσ(1 + σ − ρσ) / (1 − σ)²")
    laws.little(sheet)
    laws.brumelle(sheet)
    return sheet.solution(
        lambda: np.append(slack, geometric_tail(rho, sigma, gap)),
        lambda: geometric_tail(1, sigma, gap),
    )


def _root(scenario: Scenario, gaps: Transforms) -> Floats:
    """σ and 1 − σ. The smaller of the two is solved for, so that both keep their digits."""
    mu = scenario.service_rate

    def excess(sigma: float) -> float:
        return gaps.laplace(mu * (1 - sigma)) - sigma

    if excess(0.6) < 0:
        least = excess(0)
        if least < 1e-280:
            return np.array([least, 1.0])
        sigma = positive_root(excess, least / 2, 0.6)
        return np.array([sigma, 1 - sigma])

    def rearranged(gap: float) -> float:
        """The same equation with its root at σ = 1 divided out."""
        return gaps.shortfall(mu * gap) / (scenario.arrival.mean * scenario.slack) - 1

    if rearranged(_SMALLEST_GAP) >= 0:
        return np.full(2, np.nan)
    gap = positive_root(rearranged, _SMALLEST_GAP, 0.5)
    return np.array([1 - gap, gap])
