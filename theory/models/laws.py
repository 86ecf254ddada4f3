"""Laws that hold whatever the distributions: flow balance, Little's law and PASTA."""

from ..sheet import Sheet
from ..writing.terms import Named, Term

BALANCE = "flow balance"
LITTLE = "Little's law"


def flow(
    sheet: Sheet, lost: Term | None = None, admitted: float = 1.0, offered: Term | None = None
) -> None:
    """Write what follows from the share lost, of arrivals at the `offered` rate or at λ.

    The share admitted comes too, because it may be too small to get from the other.
    """
    scenario, given = sheet.scenario, sheet.given
    offered = offered or given.lam
    sheet.write("p_abandon", 0, BALANCE, "nobody gives up")
    if lost is None:
        sheet.write("p_loss", 0, BALANCE, "there is room for every arrival")
        sheet.write("throughput", offered, BALANCE)
        sheet.rate = offered
    else:
        kept = (1 - sheet.write("p_loss", lost)).valued(admitted)
        sheet.rate = sheet.write("throughput", offered * kept, BALANCE)
    erlangs = offered.value * given.mean.value if scenario.population else scenario.offered_load
    busy = min(erlangs * admitted, scenario.servers or float("inf"))
    sheet.write("busy_servers", (sheet.rate * given.mean).valued(busy), BALANCE)
    if scenario.servers:
        sheet.write("utilization", sheet["busy_servers"] / given.m, BALANCE)


def flow_with_impatience(
    sheet: Sheet, offered: Term, lost: Term | None, admitted: float, leaving: Term, busy: float
) -> None:
    """The same where customers give up, at the rate `leaving`."""
    given, sheet.rate = sheet.given, offered
    if lost is None:
        sheet.write("p_loss", 0, BALANCE, "there is room for every arrival")
    else:
        kept = (1 - sheet.write("p_loss", lost)).valued(admitted)
        names = "λₐ", r"\lambda_a"
        sheet.rate = Named(names, "admitted rate", offered * kept, dimension="rate")
    sheet.write("p_abandon", (leaving / offered).valued(min(leaving.value / offered.value, 1)))
    in_service = sheet.write("busy_servers", (sheet["L"] - sheet["Lq"]).valued(busy))
    sheet.write("throughput", in_service / given.mean, BALANCE)
    sheet.write("utilization", in_service / given.m, BALANCE)


def little(sheet: Sheet) -> None:
    """Complete L, Lq, W and Wq from Lq or Wq, and what follows from them."""
    steps = sheet.steps
    if "Lq" not in steps:
        sheet.write("Lq", sheet.rate * sheet["Wq"], note=LITTLE)
    if "Wq" not in steps:
        sheet.write("Wq", sheet["Lq"] / sheet.rate, note=LITTLE)
    if "L" not in steps:
        busy = sheet["busy_servers"]
        sheet.write("L", sheet["Lq"] + busy if sheet.scenario.can_wait else busy)
    if sheet.scenario.can_abandon:  # not everybody stays for a service
        sheet.write("W", sheet["L"] / sheet.rate, note=LITTLE)
    elif "W" not in steps:
        mean = sheet.given.mean
        sheet.write("W", sheet["Wq"] + mean if sheet.scenario.can_wait else mean)
    sheet.write("lambda_W", sheet.rate * sheet["W"], LITTLE)
    if "p_wait" in steps and sheet["p_wait"].value > 1e-290:
        sheet.write("Wq_waiting", sheet["Wq"] / sheet["p_wait"])


def pasta(sheet: Sheet) -> None:
    sheet.write("L_arrival", sheet["L"], "PASTA", "Poisson arrivals see time averages")


def brumelle(sheet: Sheet, waiting: Named | None = None) -> None:
    """The workload, where a customer's wait is independent of their own service time."""
    given = sheet.given
    work = (waiting or sheet["Lq"]) * given.mean + sheet["busy_servers"] * given.residual
    sheet.write("workload", work, "Brumelle")


def complete(sheet: Sheet) -> None:
    """All the means that follow from Lq or Wq, first come first served."""
    little(sheet)
    brumelle(sheet)
    if sheet.scenario.has_poisson_arrivals:
        pasta(sheet)


def nobody_waits(sheet: Sheet, reason: str) -> None:
    for key in ("Lq", "Wq", "var_Lq", "p_wait"):
        sheet.write(key, 0, note=reason)
