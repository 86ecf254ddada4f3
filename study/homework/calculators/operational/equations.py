"""The operational laws as equations, each of which can be solved for any of its quantities."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from .measured import Measured, product_of, sum_of
from .names import OF_DEVICE, Name

Known = Mapping[str, Measured]
Show = Callable[[str], str]
"""Returns the text of a quantity in a formula, which is its key or its value."""

FLOW_BALANCE = "flow balance"
LITTLE = "Little's law"


@dataclass(frozen=True)
class Law:
    """The equation: product of `left` = product of `factors` × sum of any `summands`."""

    name: str
    left: tuple[str, ...]
    factors: tuple[str, ...] = ()
    summands: tuple[str, ...] = ()

    @cached_property
    def keys(self) -> tuple[str, ...]:
        """Every quantity in the equation."""
        return *self.left, *self.factors, *self.summands

    def unknowns(self, known: Collection[str]) -> list[str]:
        """Return the quantities of the equation that are not `known`."""
        return [key for key in self.keys if key not in known]

    def sides(self, key: str, known: Known) -> tuple[Measured, Measured]:
        """Return a and b of the equation in the form a·`key` = b."""

        def product(keys: Sequence[str]) -> Measured:
            return product_of(known[each] for each in keys if each != key)

        left, right = product(self.left), product(self.factors)
        others = sum_of(known[each] for each in self.summands if each != key)
        if key in self.summands:
            return right, left - right * others
        right = right * others if self.summands else right
        return (left, right) if key in self.left else (right, left)

    def solve(self, key: str, known: Known) -> Measured | None:
        """Return the value of `key` from all the others, or None if that would divide by 0."""
        factor, result = self.sides(key, known)
        if not factor.exact:
            return None
        if key in self.summands:  # N/X − Z is narrower than (N − X·Z)/X, which has X twice
            others = sum_of(known[each] for each in self.summands if each != key)
            return product_of(known[each] for each in self.left) / factor - others
        return result / factor

    def formula(self, key: str, show: Show = str) -> str:
        """Return what `key` equals, in terms of the other quantities."""
        left = [show(each) for each in self.left if each != key]
        right = [show(each) for each in self.factors if each != key]
        others = [show(each) for each in self.summands if each != key]
        if key in self.summands:
            return " − ".join([_quotient(left, right), *others])
        if others:
            is_alone = key in self.left and not (left or right)
            right.append(
                " + ".join(others) if is_alone or not others[1:] else f"({' + '.join(others)})"
            )
        return _quotient(right, left) if key in self.left else _quotient(left, right)

    def text(self, show: Show = str) -> str:
        """Return the whole equation."""
        return f"{show(self.keys[0])} = {self.formula(self.keys[0], show)}"


def _quotient(above: list[str], below: list[str]) -> str:
    numerator, denominator = "·".join(above) or "1", "·".join(below)
    return (
        f"{numerator} / ({denominator})"
        if below[1:]
        else " / ".join(filter(None, [numerator, denominator]))
    )


@dataclass(frozen=True)
class Setting:
    """What the givens describe, which decides the laws that apply."""

    devices: tuple[str, ...]
    given: frozenset[str]
    """The keys of the givens."""
    has_thinking: bool
    """Whether N includes jobs that think. The number in the system is then L, and otherwise N."""
    is_complete: bool
    """Whether the system has no devices but these."""

    @property
    def present(self) -> str:
        """The key of the number in the system."""
        return "L" if self.has_thinking else "N"

    def servers(self, device: str) -> tuple[str, ...]:
        """Return the key of a device's number of servers as a factor, which is none for one."""
        return tuple({Name(device, "m").key} & self.given)

    def keys_of(self, symbol: str) -> tuple[str, ...]:
        """Return the key of one quantity of every device."""
        return tuple(Name(device, symbol).key for device in self.devices)


def laws_of(setting: Setting) -> list[Law]:
    """Return the laws that apply, in the order in which a student would try them."""
    present = setting.present
    found = [Law("definition of throughput", ("C",), ("X", "T"))]
    if setting.has_thinking:
        found.append(Law("interactive response time law", ("N",), ("X",), ("R", "Z")))
    found.append(Law(LITTLE, (present,), ("X", "R")))
    if setting.has_thinking:
        found.append(Law(LITTLE, ("thinking",), ("X", "Z")))
        found.append(Law("every job thinks or is in the system", ("N",), (), ("L", "thinking")))
    found += _arrival_laws(setting, None)
    for device in setting.devices:
        found += _device_laws(setting, device)
    found.append(Law("definition of the mean number", ("area",), (present, "T")))
    found.append(Law("definition of response time", ("area",), ("R", "C")))
    if setting.is_complete and setting.devices:
        found += _sums(setting)
    return found


def _arrival_laws(setting: Setting, device: str | None) -> Iterator[Law]:
    """Yield the laws of the arrivals at a device or the system, if a given is about those."""
    arrivals, rate, *served = (Name(device, x).key for x in ("A", "lambda", "X", "C"))
    if {arrivals, rate} & setting.given:
        yield Law("definition of the arrival rate", (arrivals,), (rate, "T"))
        if not setting.given.intersection(served):
            yield Law(FLOW_BALANCE, (served[0],), (rate,))


def rough_balances(setting: Setting) -> list[Law]:
    """Return flow balance wherever both arrivals and completions were measured, and may differ."""
    keys = ([Name(x, y).key for y in ("A", "lambda", "X", "C")] for x in (None, *setting.devices))
    return [
        Law(FLOW_BALANCE, (throughput,), (rate,))
        for arrivals, rate, throughput, completions in keys
        if {arrivals, rate} & setting.given and {throughput, completions} & setting.given
    ]


def _device_laws(setting: Setting, device: str) -> Iterator[Law]:
    own = {symbol: Name(device, symbol).key for symbol in OF_DEVICE}
    X, C, B, V, S, D, U, N, R = (own[symbol] for symbol in "XCBVSDUNR")
    residence, area, m = own["residence"], own["area"], setting.servers(device)
    if own["mu"] in setting.given:
        yield Law("definition of the service rate", (), (own["mu"], S))
    yield Law("definition of throughput", (C,), (X, "T"))
    yield from _arrival_laws(setting, device)
    yield Law("definition of utilization", (B,), (U, *m, "T"))
    yield Law("definition of visits", (C,), (V, "C"))
    yield Law("definition of service time", (B,), (S, C))
    yield Law("forced flow law", (X,), (V, "X"))
    yield Law("definition of demand", (D,), (V, S))
    yield Law("utilization law", (U, *m), (X, S))
    yield Law("service demand law", (U, *m), ("X", D))
    yield Law("definition of demand", (B,), (D, "C"))
    yield Law(LITTLE, (N,), (X, R))
    yield Law("definition of residence time", (residence,), (V, R))
    yield Law(LITTLE, (N,), ("X", residence))
    yield Law("definition of the mean number", (area,), (N, "T"))
    yield Law("definition of response time", (area,), (R, C))
    yield Law("definition of residence time", (area,), (residence, "C"))
    if setting.is_complete and m:
        yield Law("definition of utilization", (own["busy"],), (U, *m))
        yield Law("service demand law", (own["busy"],), ("X", D))


def _sums(setting: Setting) -> Iterator[Law]:
    """Yield the laws that add up all devices: per job, per unit of time, and in all."""
    busy = tuple(Name(x, "busy" if setting.servers(x) else "U").key for x in setting.devices)
    yield Law("general response time law", ("R",), (), setting.keys_of("residence"))
    for total, parts in (
        (setting.present, setting.keys_of("N")),
        ("D_total", setting.keys_of("D")),
        ("area", setting.keys_of("area")),
        ("U_total", busy),
        ("B_total", setting.keys_of("B")),
    ):
        yield Law("sum over all devices", (total,), (), parts)
    yield Law("service demand law", ("U_total",), ("X", "D_total"))
    yield Law("definition of demand", ("B_total",), ("D_total", "C"))


def is_auxiliary(key: str) -> bool:
    """Return whether a derived quantity is shown only if another one is derived from it."""
    return key.rpartition(".")[2] in ("area", "busy", "U_total", "B_total")
