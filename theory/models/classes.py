"""The metrics of one class in any queue, by flow balance and Little's law."""

from ..builder import SolutionBuilder
from ..writing.givens import ClassGivens
from ..writing.terms import Term
from . import laws


def write_flow(builder: SolutionBuilder, each: ClassGivens, served: Term) -> None:
    """Write a class's throughput, which is the rate `served`, and its use of the servers."""
    name = each.customer_class.name
    throughput = builder.write(f"{name}.throughput", served, laws.BALANCE)
    if builder.queue.station.speeds:
        return
    busy = builder.write(f"{name}.busy_servers", throughput * each.effective_mean, laws.BALANCE)
    if builder.queue.servers:
        builder.write(f"{name}.utilization", busy / builder.given.m, laws.BALANCE)


def write_means(builder: SolutionBuilder) -> None:
    """Write W, Lq and L of every class whose throughput and Wq the builder has."""
    queue = builder.queue
    for each in builder.given.classes:
        name = each.customer_class.name
        if not {f"{name}.Wq", f"{name}.throughput"} <= builder.steps.keys():
            continue
        wait = builder[f"{name}.Wq"]
        admitted = each.customer_rate
        if queue.can_abandon:
            admitted = admitted * (1 - builder["p_loss"]) if queue.can_lose else admitted
        elif not laws.serves_a_known_rate(queue):
            admitted = builder[f"{name}.throughput"]
        builder.write(f"{name}.Lq", admitted * wait, note=laws.LITTLE)
        if f"{name}.busy_servers" not in builder.steps:
            continue
        service = (
            builder[f"{name}.busy_servers"] / admitted if queue.can_abandon else each.effective_mean
        )
        sojourn = builder.write(f"{name}.W", wait + service)
        builder.write(f"{name}.L", admitted * sojourn, note=laws.LITTLE)
