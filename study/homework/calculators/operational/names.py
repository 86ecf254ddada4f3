"""The quantities that the operational laws relate, and the names by which they can be typed."""

import re
from typing import NamedTuple

from .....core import InputError
from .....core.base.errors import quote, suggestion


class Measure(NamedTuple):
    """What a symbol means, its dimension ("time", "rate" or ""), and its other names."""

    meaning: str
    dimension: str = ""
    aliases: str = ""


_NUMBER = "number queue_length"
_RESPONSE = "W response response_time"
_AREA = Measure("time accumulated by all jobs present", "time", "accumulated_time")
_OBSERVED = {
    "A": Measure("arrivals", "", "arrivals"),
    "C": Measure("completions", "", "completions completed"),
    "lambda": Measure("arrival rate", "rate", "λ arrival_rate"),
    "X": Measure("throughput", "rate", "throughput"),
}
OF_SYSTEM = {
    "T": Measure("length of the observation", "time", "period interval observation_time duration"),
    **_OBSERVED,
    "N": Measure("number of jobs", "", "jobs population mpl"),
    "L": Measure("number in the system", "", f"Q {_NUMBER}"),
    "thinking": Measure("number thinking"),
    "R": Measure("response time", "time", f"{_RESPONSE} residence residence_time"),
    "Z": Measure("think time", "time", "think think_time"),
    "area": _AREA,
    "D_total": Measure("total demand of all devices", "time", "total_demand"),
}
OF_DEVICE = {
    "m": Measure("servers", "", "servers"),
    **_OBSERVED,
    "B": Measure("busy time", "time", "busy_time"),
    "V": Measure("visits per job", "", "visits visit_ratio visit_count"),
    "mu": Measure("service rate", "rate", "μ µ service_rate"),
    "S": Measure("service time per visit", "time", "service service_time"),
    "D": Measure("service demand per job", "time", "demand service_demand"),
    "U": Measure("utilization", "", "utilization utilisation rho ρ"),
    "busy": Measure("busy servers"),
    "N": Measure("number present", "", f"L Q jobs {_NUMBER}"),
    "R": Measure("response time per visit", "time", _RESPONSE),
    "residence": Measure("residence time per job", "time", "R' R′ residence_time"),
    "area": _AREA,
}
ONLY_DERIVED = {
    "U_total": Measure("busy servers of all devices"),
    "B_total": Measure("busy time of all devices", "time"),
    "D_sum": Measure("sum of the known demands", "time"),
    "D_max": Measure("largest demand per server", "time"),
    "X_max": Measure("most throughput that the known demands allow", "rate"),
    "X_bound": Measure("upper bound on X", "rate"),
    "R_bound": Measure("lower bound on R", "time"),
    "knee": Measure("N at which the bounds cross"),
}
"""The quantities of the system that cannot be given."""

_USERS = ("users", "terminals", "clients")
"""The names of N, beside M, which say that there is thinking."""
_NO_DEVICES = frozenset(
    {"mean", "average", "total", "max", "maximum", "min", "minimum", "number", "of", "waiting"}
)
"""The words that qualify a quantity, and so are not taken for the name of a device."""
_MAX_NAME = 40


def _by_name(measures: dict[str, Measure]) -> dict[str, str]:
    """Return each symbol by each of its names, in lower case."""
    return {
        name.lower(): symbol
        for symbol, measure in measures.items()
        for name in (symbol, *measure.aliases.split())
        if symbol != "busy"  # typed, that could be a time or a fraction
    }


_SYSTEM_NAMES, _DEVICE_NAMES = _by_name(OF_SYSTEM), _by_name(OF_DEVICE)


class Name(NamedTuple):
    """A quantity of a device, or of the system if `device` is None.

    The device "" is the one that the givens describe without naming it.
    """

    device: str | None
    symbol: str
    says_thinking: bool = False

    @property
    def key(self) -> str:
        """The name in results, such as "X" or "disk.U"."""
        is_bare = self.device is None or not (self.device or self.symbol in OF_SYSTEM)
        return self.symbol if is_bare else f"{self.device or 'device'}.{self.symbol}"

    @property
    def measure(self) -> Measure:
        """What the quantity is."""
        return (OF_SYSTEM | ONLY_DERIVED if self.device is None else OF_DEVICE)[self.symbol]


def name_of(key: str) -> Name:
    """Return the quantity that a key of the results stands for."""
    device, dot, symbol = key.rpartition(".")
    return Name(device if dot or symbol not in OF_SYSTEM | ONLY_DERIVED else None, symbol)


def read_name(typed: str) -> Name:
    """Return the quantity that is typed as in "X", "think time", "disk.U", "U_disk" or "E[N]"."""
    text = " ".join(typed.split())
    if mean := re.fullmatch(r"E ?[\[(](.+)[\])]", text):
        text = re.sub(r"^T(?![^\W_])", "R", mean[1])  # E[T] is a response time
    text = re.sub(r"^(?:the )?(?:(?:mean|average) )?(?:number of )?(?=\S)", "", text, flags=re.I)
    if text.lower() in map(str.lower, ONLY_DERIVED):
        fix = "give the devices' own values, such as disk.D"
        raise InputError(f"{quote(text)} is calculated, and cannot be given; {fix}")
    word = _word(re.sub(r"(?<=^[A-Za-z])_?[0₀]$", "", text))
    if text == "M" or word in _USERS:
        return Name(None, "N", says_thinking=True)
    if word in _SYSTEM_NAMES:
        return Name(None, _SYSTEM_NAMES[word])
    if word in _DEVICE_NAMES:
        return Name("", _DEVICE_NAMES[word])
    for device, symbol in _splits(text):
        if _word(device) == "system" and _word(symbol) in _SYSTEM_NAMES:
            return Name(None, _SYSTEM_NAMES[_word(symbol)])
        if _word(symbol) in _DEVICE_NAMES and device.strip():
            return Name(_device_name(device), _DEVICE_NAMES[_word(symbol)])
    device, dot, symbol = text.rpartition(".")
    if dot and _word(symbol) in _SYSTEM_NAMES:
        raise InputError(
            f"{quote(symbol)} belongs to the whole system; remove {quote(device + dot)}"
        )
    measures = OF_DEVICE if dot else OF_SYSTEM | OF_DEVICE
    words = [x for each in measures.values() for x in each.aliases.split() if len(x) > 3]
    advice = suggestion(symbol, words)
    advice = (
        advice if advice.endswith("?") else suggestion("", (x for x in measures if x != "busy"))
    )
    raise InputError(f"{quote(symbol)} is not a known quantity; {advice}")


def _word(text: str) -> str:
    return re.sub(r"[ -]", "_", text.strip().lower())


def _splits(text: str) -> list[tuple[str, str]]:
    """Return the ways to read a text as a device and a symbol, the likeliest first."""
    if "." in text:
        device, _, symbol = text.rpartition(".")
        return [(device, symbol)]
    if inside := re.fullmatch(r"(.+?) ?[\[(](.+)[\])]", text):
        return [(inside[2], inside[1])]
    if numbered := re.fullmatch(r"([A-Za-z])([0-9]+)", text):
        return [(numbered[2], numbered[1])]
    sides = [(text[: x.start()], text[x.end() :]) for x in re.finditer("[ _]", text[:100])]
    # "disk A" is a device, so a single letter counts as a symbol only where it comes first.
    first = [(after, before) for before, after in sides if len(before) == 1]
    return first + [(before, after) for before, after in sides if _names_device(before, after)]


def _names_device(before: str, after: str) -> bool:
    """Return whether words begin with a device, as "cpu demand" does and "total jobs" does not."""
    words = _word(before).split("_")
    return len(after) > 1 and len(words) <= 2 and _NO_DEVICES.isdisjoint(words)


def _device_name(typed: str) -> str:
    name = typed.strip()
    if len(name) > _MAX_NAME or not name.isprintable():
        reason = f"a device's name has at most {_MAX_NAME} printable characters; change it"
        raise InputError(reason)
    return name
