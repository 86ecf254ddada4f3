"""The asymptotic bounds of a closed network with one class, which need no product form."""

from ...core.model.bounds import best_visit
from ..writing.terms import ATOM, Call, Named, Number, Term, total
from .symbols import BOUNDS, NetworkSteps


def extreme(function: str, *terms: Term) -> Term:
    """Return the term for the "min" or the "max" of some terms."""
    if len(terms) == 1:
        return terms[0]
    marks = ", ".join(f"#{n + 1}" for n in range(len(terms))) if len(terms) < 10 else "#1, …, #2"
    terms = terms if len(terms) < 10 else (terms[0], terms[-1], *terms[1:-1])
    latex = rf"\{function}\left({marks}\right)".replace("…", r"\dots")
    apply = min if function == "min" else max
    return Call(f"{function}({marks})", latex, *terms, apply=apply, rational=True, precedence=ATOM)


def asymptotes(steps: NetworkSteps) -> tuple[Named, Named]:
    """Return the steps for a cycle's least time, and for the least time between cycles."""
    network, stays, gaps = steps.network, [], []
    for i, station in enumerate(network.stations):
        best, demand = best_visit(network, i), steps.demands[i, 0]
        if station.service_by_state or station.speeds or station.up:
            for times, symbol, meaning, time in (
                (stays, "s", "least mean time of a visit", best.stay),
                (gaps, "g", "least mean time between completions", best.gap),
            ):
                least = steps.named(symbol, meaning, Number(time), i, None, "time", section=BOUNDS)
                times += [steps.visits[i, 0] * least] * bool(time)
            continue
        stays.append(demand)
        if station.servers:
            gaps.append(demand if station.servers == 1 else demand / steps.servers[i])
    per_server = " per server" * any((x.servers or 1) > 1 for x in network.stations)
    return (
        steps.named(
            "D",
            "time of a cycle without waiting or thinking",
            total(filter(None, [*stays, steps.travel[0]])),
            dimension="time",
            section=BOUNDS,
        ),
        Named(
            ("Dmax", r"D_{\max}"),
            f"demand{per_server} at the bottleneck",
            extreme("max", *gaps),
            dimension="time",
            section=BOUNDS,
        ),
    )


def bound_steps(steps: NetworkSteps) -> dict[str, Named]:
    """Return the step of each bound by its key; none unless the network `has_bounds`."""
    if not steps.network.has_bounds:
        return {}
    (least, gap), jobs, thinking = asymptotes(steps), steps.sizes[0], steps.thinking[0]
    cycle = least + thinking if thinking else least
    terms = {
        "throughput_bound": extreme("min", jobs / cycle, 1 / gap),
        "W_bound": extreme("max", least, jobs * gap - thinking if thinking else jobs * gap),
        "knee": cycle / gap,
    }
    return {key: steps.metric(key, x, None, None, section=BOUNDS) for key, x in terms.items()}
