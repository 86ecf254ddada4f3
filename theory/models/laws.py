"""Laws that many models use: flow balance, Little's law, PASTA and Brumelle's formula.

PASTA says that Poisson arrivals see time averages. Brumelle's formula gives the workload.
"""

from ...core.model import Queue
from ..builder import SolutionBuilder
from ..writing.terms import Named, Term, total

BALANCE = "flow balance"
LITTLE = "Little's law"


def serves_a_known_rate(queue: Queue) -> bool:
    """Return whether a stable queue serves every arrival, and their rate is given."""
    has_one_rate = not (queue.population or "arrival.by_state" in queue.features)
    return has_one_rate and not queue.leaves_some_unserved


def write_flow(
    builder: SolutionBuilder,
    lost: Term | None = None,
    admitted: float = 1.0,
    offered: Term | None = None,
) -> None:
    """Write the loss, throughput and utilization of a queue in which nobody abandons.

    Customers arrive at the rate `offered`, or at λ, and the fraction `lost` is lost. `admitted` is
    the rest, which is passed separately because it may be too small to get by subtraction. The
    builder's `admitted_rate` is set too.
    """
    queue, given = builder.queue, builder.given
    offered = offered or given.customer_rate
    builder.write("p_abandon", 0, BALANCE, "nobody abandons")
    if lost is None:
        builder.write("p_loss", 0, BALANCE, "there is room for every arrival")
        builder.write("throughput", offered, BALANCE)
        builder.admitted_rate = offered
    else:
        kept = (1 - builder.write("p_loss", lost)).with_value(admitted)
        builder.admitted_rate = builder.write("throughput", offered * kept, BALANCE)
    if queue.station.speeds or queue.station.service_by_state:
        return  # the time in service depends on the state, so the throughput does not give it
    erlangs = offered.value * given.mean_service.value if queue.population else queue.offered_load
    busy = min(erlangs * admitted, queue.servers or float("inf"))
    builder.write(
        "busy_servers", (builder.admitted_rate * given.effective_mean).with_value(busy), BALANCE
    )
    if queue.servers:
        builder.write("utilization", builder["busy_servers"] / given.m, BALANCE)


def write_flow_with_abandonment(
    builder: SolutionBuilder,
    offered: Term,
    lost: Term | None,
    admitted: float,
    abandonment_rate: Term,
    busy: float,
) -> None:
    """Write the loss, abandonment, throughput and utilization of a queue with patience.

    `busy` is the mean number of busy servers, and the other arguments are as in `write_flow`. The
    builder must have L and Lq, and this function sets its `admitted_rate`.
    """
    given, builder.admitted_rate = builder.given, offered
    if lost is None:
        builder.write("p_loss", 0, BALANCE, "there is room for every arrival")
    else:
        kept = (1 - builder.write("p_loss", lost)).with_value(admitted)
        names = "λₐ", r"\lambda_a"
        builder.admitted_rate = Named(names, "admitted rate", offered * kept, dimension="rate")
    builder.write(
        "p_abandon",
        (abandonment_rate / offered).with_value(min(abandonment_rate.value / offered.value, 1)),
    )
    in_service = builder.write("busy_servers", (builder["L"] - builder["Lq"]).with_value(busy))
    builder.write("throughput", in_service / given.mean_service, BALANCE)
    builder.write("utilization", in_service / given.m, BALANCE)


def write_little(builder: SolutionBuilder) -> None:
    """Complete L, Lq, W and Wq from Lq or Wq by Little's law, and write lambda_W.

    The builder must have the flow. Wq_waiting is written too, if the builder has a p_wait above 0.
    """
    steps = builder.steps
    if "Lq" not in steps:
        builder.write("Lq", builder.admitted_rate * builder["Wq"], note=LITTLE)
    if "Wq" not in steps:
        builder.write("Wq", builder["Lq"] / builder.admitted_rate, note=LITTLE)
    if "L" not in steps:
        busy = builder["busy_servers"]
        builder.write("L", builder["Lq"] + busy if builder.queue.can_wait else busy)
    station = builder.queue.station
    if builder.queue.can_abandon or station.speeds or station.service_by_state:
        # The mean time in service is not that of the distribution.
        builder.write("W", builder["L"] / builder.admitted_rate, note=LITTLE)
    elif "W" not in steps:
        mean = builder.given.effective_mean
        builder.write("W", builder["Wq"] + mean if builder.queue.can_wait else mean)
    builder.write("lambda_W", builder.admitted_rate * builder["W"], LITTLE)
    if "p_wait" in steps and builder["p_wait"].value > 1e-290:
        builder.write("Wq_waiting", builder["Wq"] / builder["p_wait"])


def write_pasta(builder: SolutionBuilder) -> None:
    """Write that arrivals find L on average, since Poisson arrivals see time averages (PASTA).

    A customer finds the earlier members of the same batch too, all of whom must have joined.
    """
    given, found, note = builder.given, builder["L"], "Poisson arrivals see time averages"
    if "batch" not in builder.features:
        builder.write("L_arrival", found, "PASTA", note)
        return
    ahead = total(x.customer_rate * x.batch.ahead for x in given.classes if x.batch)
    ahead = given.batch.ahead if given.batch else ahead / given.customer_rate
    builder.write("L_arrival", found + ahead, "PASTA", "the batch sees time averages")


def write_idle_fraction(builder: SolutionBuilder) -> None:
    """Write p0 as 1 − ρ, if a single server serves everybody and works whenever it can."""
    queue = builder.queue
    if queue.servers == 1 and not (queue.may_idle or queue.station.service_by_state):
        builder.write("p0", builder.given.slack, BALANCE)


def write_workload(builder: SolutionBuilder, waiting: Named | None = None) -> None:
    """Write the workload by Brumelle's formula, from the queue length `waiting` or else from Lq.

    A customer's wait must be independent of their own service time. Nothing is written for a
    queue that has no workload.
    """
    if not builder.queue.has_metric("workload"):
        return
    given = builder.given
    work = (waiting or builder["Lq"]) * given.mean_service + builder[
        "busy_servers"
    ] * given.residual
    builder.write("workload", work, "Brumelle")


def write_means(builder: SolutionBuilder) -> None:
    """Write L, Lq, W, Wq and the workload from Lq or Wq, and L_arrival if arrivals are Poisson.

    The builder must have the flow, and the discipline must be first come, first served.
    """
    write_little(builder)
    write_workload(builder)
    if builder.queue.has_poisson_arrivals:
        write_pasta(builder)


def write_no_waiting(builder: SolutionBuilder, reason: str) -> None:
    """Write 0 for Lq, Wq, var_Lq and p_wait, with the `reason` as their note."""
    for key in ("Lq", "Wq", "var_Lq", "p_wait"):
        builder.write(key, 0, note=reason)
