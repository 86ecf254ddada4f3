"""Laws that hold whatever the distributions: flow balance, Little's law and PASTA."""

from .solution import Sheet


def flow(sheet: Sheet, lost: float = 0.0, admitted: float = 1.0, loss_formula: str = "") -> float:
    """Write what follows from the shares lost and admitted, and return the throughput.

    Both shares come, because either may be too small to get from the other.
    """
    scenario = sheet.scenario
    law = "flow balance"
    if loss_formula:
        sheet.exact("p_loss", lost, loss_formula)
    else:
        sheet.exact("p_loss", 0, "there is room for every arrival", law)
    sheet.exact("p_abandon", 0, "nobody gives up", law)
    rate = "λ(1 − P(loss))" if loss_formula else "λ"
    busy = min(scenario.offered_load * admitted, scenario.servers or float("inf"))
    sheet.exact("busy_servers", busy, f"{rate}·E[S]", law)
    if scenario.servers:
        sheet.exact("utilization", busy / scenario.servers, f"{rate}·E[S] / m", law)
    return sheet.exact("throughput", scenario.arrival_rate * admitted, rate, law)


def little(sheet: Sheet) -> None:
    """Complete L, Lq, W and Wq from Lq or Wq, whose kind and method they inherit."""
    known = sheet.values.get("Lq") or sheet.values["Wq"]
    write = sheet.exact if known.kind == "exact" else sheet.approximate
    rate, rate_formula = sheet.values["throughput"].value, sheet.values["throughput"].formula
    if "Lq" not in sheet.values:
        write("Lq", rate * known.value, f"{rate_formula} × {known.formula}")
    if "Wq" not in sheet.values:
        write("Wq", known.value / rate, f"[{known.formula}] / {_grouped(rate_formula)}")
    waiting, wait, busy = (sheet.values[key] for key in ("Lq", "Wq", "busy_servers"))
    queues = waiting.value > 0
    write("L", busy.value + waiting.value, busy.formula + f" + {waiting.formula}" * queues)
    write("lambda_W", sheet.values["L"].value, "the mean number in the system", "Little's law")
    write("W", sheet.scenario.service.mean + wait.value, "E[S]" + f" + {wait.formula}" * queues)


def _grouped(formula: str) -> str:
    return formula if len(formula) == 1 else f"[{formula}]"


def pasta(sheet: Sheet) -> None:
    """Poisson arrivals see time averages."""
    in_system = sheet.values["L"]
    write = sheet.exact if in_system.kind == "exact" else sheet.approximate
    write("L_arrival", in_system.value, "Poisson arrivals see the time average", "PASTA")


def brumelle(sheet: Sheet) -> None:
    """The workload, where a customer's wait is independent of their own service time."""
    service, wait = sheet.scenario.service, sheet.values["Wq"]
    write = sheet.exact if wait.kind == "exact" else sheet.approximate
    work = sheet.values["throughput"].value * (service.mean * wait.value + service.moment(2) / 2)
    write("workload", work, "throughput × (E[S] × mean wait + E[S²]/2)", "Brumelle")


def nobody_waits(sheet: Sheet, reason: str) -> None:
    for key in ("Lq", "Wq", "var_Lq", "p_wait"):
        sheet.exact(key, 0, reason)
