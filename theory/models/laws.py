"""Laws that hold whatever the distributions: flow balance, Little's law and PASTA."""

from ..builder import SolutionBuilder
from ..writing.terms import Named, Term

BALANCE = "flow balance"
LITTLE = "Little's law"


def flow(
    builder: SolutionBuilder,
    lost: Term | None = None,
    admitted: float = 1.0,
    offered: Term | None = None,
) -> None:
    """Write what follows from the share lost, of arrivals at the `offered` rate or at λ.

    The share admitted comes too, because it may be too small to get from the other.
    """
    queue, given = builder.queue, builder.given
    offered = offered or given.lam
    builder.write("p_abandon", 0, BALANCE, "nobody gives up")
    if lost is None:
        builder.write("p_loss", 0, BALANCE, "there is room for every arrival")
        builder.write("throughput", offered, BALANCE)
        builder.rate = offered
    else:
        kept = (1 - builder.write("p_loss", lost)).valued(admitted)
        builder.rate = builder.write("throughput", offered * kept, BALANCE)
    erlangs = offered.value * given.mean.value if queue.population else queue.offered_load
    busy = min(erlangs * admitted, queue.servers or float("inf"))
    builder.write("busy_servers", (builder.rate * given.mean).valued(busy), BALANCE)
    if queue.servers:
        builder.write("utilization", builder["busy_servers"] / given.m, BALANCE)


def flow_with_impatience(
    builder: SolutionBuilder,
    offered: Term,
    lost: Term | None,
    admitted: float,
    leaving: Term,
    busy: float,
) -> None:
    """The same where customers give up, at the rate `leaving`."""
    given, builder.rate = builder.given, offered
    if lost is None:
        builder.write("p_loss", 0, BALANCE, "there is room for every arrival")
    else:
        kept = (1 - builder.write("p_loss", lost)).valued(admitted)
        names = "λₐ", r"\lambda_a"
        builder.rate = Named(names, "admitted rate", offered * kept, dimension="rate")
    builder.write("p_abandon", (leaving / offered).valued(min(leaving.value / offered.value, 1)))
    in_service = builder.write("busy_servers", (builder["L"] - builder["Lq"]).valued(busy))
    builder.write("throughput", in_service / given.mean, BALANCE)
    builder.write("utilization", in_service / given.m, BALANCE)


def little(builder: SolutionBuilder) -> None:
    """Complete L, Lq, W and Wq from Lq or Wq, and what follows from them."""
    steps = builder.steps
    if "Lq" not in steps:
        builder.write("Lq", builder.rate * builder["Wq"], note=LITTLE)
    if "Wq" not in steps:
        builder.write("Wq", builder["Lq"] / builder.rate, note=LITTLE)
    if "L" not in steps:
        busy = builder["busy_servers"]
        builder.write("L", builder["Lq"] + busy if builder.queue.can_wait else busy)
    if builder.queue.can_abandon:  # not everybody stays for a service
        builder.write("W", builder["L"] / builder.rate, note=LITTLE)
    elif "W" not in steps:
        mean = builder.given.mean
        builder.write("W", builder["Wq"] + mean if builder.queue.can_wait else mean)
    builder.write("lambda_W", builder.rate * builder["W"], LITTLE)
    if "p_wait" in steps and builder["p_wait"].value > 1e-290:
        builder.write("Wq_waiting", builder["Wq"] / builder["p_wait"])


def pasta(builder: SolutionBuilder) -> None:
    builder.write("L_arrival", builder["L"], "PASTA", "Poisson arrivals see time averages")


def brumelle(builder: SolutionBuilder, waiting: Named | None = None) -> None:
    """The workload, where a customer's wait is independent of their own service time."""
    given = builder.given
    work = (waiting or builder["Lq"]) * given.mean + builder["busy_servers"] * given.residual
    builder.write("workload", work, "Brumelle")


def complete(builder: SolutionBuilder) -> None:
    """All the means that follow from Lq or Wq, first come first served."""
    little(builder)
    brumelle(builder)
    if builder.queue.has_poisson_arrivals:
        pasta(builder)


def nobody_waits(builder: SolutionBuilder, reason: str) -> None:
    for key in ("Lq", "Wq", "var_Lq", "p_wait"):
        builder.write(key, 0, note=reason)
