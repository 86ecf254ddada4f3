"""The bottleneck, and the asymptotic bounds on throughput and response time.

A further device could only tighten the bounds, so they hold for a partial list of devices too.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from .equations import Known, Setting, Show
from .measured import Measured, product_of, sum_of
from .names import Name

_BOUND = "asymptotic bound"


@dataclass(frozen=True)
class BoundStep:
    """A value of the analysis of bounds. `formula` writes it in symbols or in numbers."""

    key: str
    law: str
    value: Measured
    formula: Callable[[Show], str]


def per_server(setting: Setting, known: Known, symbol: str) -> dict[str, Measured]:
    """Return a quantity such as "D" divided by the servers, for each device where it is known."""
    return {
        device: known[key] / product_of(known[m] for m in setting.servers(device) if symbol != "U")
        for device, key in zip(setting.devices, setting.keys_of(symbol), strict=True)
        if key in known
    }


def bottlenecks(setting: Setting, known: Known) -> tuple[str, ...]:
    """Return the busiest devices, or none unless there are several and all can be compared."""
    for symbol in ("D", "U", "B"):
        loads = {name: x.exact for name, x in per_server(setting, known, symbol).items()}
        if len(loads) == len(setting.devices) > 1 and (highest := max(loads.values())) > 0:
            return tuple(name for name, load in loads.items() if load == highest)
    return ()


def bound_steps(setting: Setting, known: Known) -> Iterator[BoundStep]:
    """Yield the throughput at saturation and, for a closed system, the bounds and the knee."""
    demands = per_server(setting, known, "D")
    if not any(x.exact for x in demands.values()) or any(x.exact < 0 for x in known.values()):
        return
    keys = [Name(device, "D").key for device in demands]
    largest = _extreme(max, *demands.values())

    def each_demand(show: Show) -> list[str]:
        return [
            " / ".join(map(show, (key, *setting.servers(x))))
            for x, key in zip(demands, keys, strict=True)
        ]

    peak, total_key = keys[0], "D_total" if "D_total" in known else keys[0]
    if len(keys) > 1 or setting.servers(next(iter(demands))):
        peak, form = "D_max", "max({})" if len(keys) > 1 else "{}"
        yield BoundStep(
            peak, "bottleneck law", largest, lambda show: form.format(", ".join(each_demand(show)))
        )
    saturation = Measured.of(1) / largest
    yield BoundStep("X_max", "bottleneck law", saturation, lambda show: f"1 / {show(peak)}")
    total = known.get("D_total") or sum_of(known[key] for key in keys)
    if len(keys) > 1 and "D_total" not in known:
        total_key = "D_sum"
        yield BoundStep(total_key, "sum", total, lambda show: " + ".join(map(show, keys)))
    is_closed = "Z" in known if setting.has_thinking else "N" in setting.given
    think = known.get("Z", Measured.of(0))
    if not (is_closed and (cycle := total + think).exact):
        return

    def shortest_cycle(show: Show) -> str:
        return f"({show(total_key)} + {show('Z')})" if "Z" in known else show(total_key)

    if jobs := known.get("N"):
        yield BoundStep(
            "X_bound",
            _BOUND,
            _extreme(min, jobs / cycle, saturation),
            lambda show: f"min({show('N')} / {shortest_cycle(show)}, 1 / {show(peak)})",
        )
        yield BoundStep(
            "R_bound",
            _BOUND,
            _extreme(max, total, jobs * largest - think),
            lambda show: (
                f"max({show(total_key)}, {show('N')}·{show(peak)}"
                + (f" − {show('Z')})" if "Z" in known else ")")
            ),
        )
    if len(keys) == len(setting.devices) and (len(keys) > 1 or "D_total" in known):
        yield BoundStep(
            "knee", _BOUND, cycle / largest, lambda show: f"{shortest_cycle(show)} / {show(peak)}"
        )


def _extreme(choose: Callable[..., Measured], *values: Measured) -> Measured:
    """Return the least or the greatest of some values, with the givens of that one alone."""
    return choose(values, key=lambda each: each.exact)
