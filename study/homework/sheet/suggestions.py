"""Lines to offer for what has been typed so far: completed names, and examples that fit words."""

import math
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....core import InputError, Scenario
from ....core.model import METRICS, Chain, GeneralNetwork, Queue, System
from ....core.model.fluid import typical_rate
from ....core.model.metrics import Symbols
from ....core.model.questions import Quantity, read_question
from ...sweeps.available import find_sweep_parameter
from .chain_examples import SHOWN_EXAMPLES, chain_examples, chain_names
from .phrases import AMOUNT, is_about_the_queue, probabilities_in
from .rewriting import in_symbols
from .searches import is_search, read_search
from .templates import PROBABILITY, Template, templates_for

_MAX_SUGGESTIONS = 8
_MAX_PARTS = 12
"""The most stations and classes whose names are offered, those that were begun first."""


class Suggestion(NamedTuple):
    """A whole line, and what it asks in plain words."""

    text: str
    meaning: str


_OTHER_NAMES = {
    "rho": "load per server",
    "lambda": "arrival rate",
    "mu": "service rate",
    "lambda_eff": "rate of admitted arrivals",
    "loss_rate": "arrivals lost per unit of time",
    "busy_period": "mean length of a busy period",
}
_CLOSED_NAMES = {"jobs": "number of jobs", "think_time": "mean think time"}
_CLOSED_NAMES |= {"demand": "total service demand, over all stations"}
_NOT_WITH = {
    "rho": {"arrival.by_state", "service.by_state"},
    "lambda": {"arrival.by_state"},
    "arrival rate": {"arrival.by_state"},
    "mu": {"service.by_state"},
    "service rate": {"service.by_state"},
    "servers": {"speeds", "setup", "vacation"},
}
"""The features with which a name has no one value, or a search cannot vary it."""
_FILLERS = {"the", "of", "in", "a", "an", "is", "that", "what", "to", "for", "and", "at", "are"}
_OTHER_WORDS = {
    "L": "inside present customers",
    "Lq": "queue length line customers",
    "W": "spent response sojourn",
    "Wq": "wait delay queue",
    "p_wait": "wait delayed busy",
    "p0": "idle nobody system",
    "p_loss": "blocking blocked lost full turned away",
    "utilization": "busy utilisation occupancy",
    "jobs": "users terminals population",
}
"""Further words by which a user may look for a metric."""


def is_in_words(typed: str) -> bool:
    """Return whether a line reads as a phrase, and so is neither a formula nor a search."""
    words = re.findall(r"[^\W\d]+", re.sub(r"\b(in|per)\s+\w+\s*$", "", AMOUNT.sub("", typed)))
    has_signs = re.search(r"[-+*/^=<>≤≥|]", typed)
    return len(words) > 1 and " " in typed.strip() and not (has_signs or is_search(typed))


def is_search_in_words(typed: str) -> bool:
    """Return whether a line opens as a search, and has no formula or target in it."""
    return is_search(typed) and not re.search(r"[+*/^(=<>≤≥%]", typed)


def first_examples(scenario: Scenario, symbols: Symbols) -> list[Suggestion]:
    """Return the examples to show before anything is typed."""
    if scenario.chain:
        return [x for x, _ in _chain_examples(scenario.chain, "")[:SHOWN_EXAMPLES]]
    shown = [each for each in templates_for(scenario.system) if each.is_shown]
    return [x for x in _examples(shown, "", scenario, symbols) if x.text][:_MAX_SUGGESTIONS]


def suggestions(
    typed: str, scenario: Scenario, symbols: Symbols, own_names: Sequence[str] = ()
) -> list[Suggestion]:
    """Return the lines that `typed` may be meant as, the likeliest first.

    Inside a formula, these complete the name at its end. Plain words get the examples that they
    describe, with the typed numbers in them. `own_names` are those of the named lines.
    """
    if not typed.strip():
        return first_examples(scenario, symbols)
    if scenario.chain:
        return _chain_suggestions(typed, scenario.chain, own_names)
    last = re.search(r"[^\W\d][\w.]*$", typed)
    stem, start = (last[0].lower(), typed[: last.start()]) if last else ("\0", "")
    names, templates = _names(scenario, symbols, own_names, typed), templates_for(scenario.system)
    found = [
        Suggestion(start + name, meaning)
        for name, meaning in names.items()
        if name.lower().startswith(stem) and (not start.strip() or re.search(r"[-+*/^(=<>]", start))
    ]
    if any(each.text == typed for each in found):
        return []
    examples = list(_examples(templates, typed, scenario, symbols))
    tight = typed.replace(" ", "").lower()
    found += [x for x in examples if x.text.replace(" ", "").lower().startswith(tight)]
    station = next((x.name for x in scenario.system.stations if _is_named(x.name, typed)), "")
    is_one_word = re.fullmatch(r"\s*[^\W\d]+\s*", typed)
    if is_in_words(typed) and (events := list(probabilities_in(typed, station))):
        found += [Suggestion(in_symbols(text, "LW", symbols), words) for text, words in events]
    elif is_in_words(typed) or is_one_word or is_search_in_words(typed):
        described = [
            (Suggestion(name, x), f"{x} {_other_words(name, symbols)}") for name, x in names.items()
        ]
        described += [
            (x, f"{x.text} {x.meaning} {template.words}")
            for x, template in zip(examples, templates, strict=True)
        ]
        described = [pair for pair in described if pair[0].text]
        found += [
            x for x in _best_matches(typed, described) if is_search(x.text) or not is_search(typed)
        ]
    unique = {x.text: x for x in reversed(found) if x.text.replace(" ", "").lower() != tight}
    return [x for x in dict.fromkeys(found) if unique.get(x.text) == x][:_MAX_SUGGESTIONS]


def _chain_suggestions(typed: str, chain: Chain, own_names: Sequence[str]) -> list[Suggestion]:
    """Return the `suggestions` for a Markov chain."""
    names = dict.fromkeys(own_names, "a line above")
    names = chain_names(chain) | {each.name: "a parameter" for each in chain.parameters} | names
    last = re.search(
        r'[^\W\d]\w*$|"[^"]*$' if typed.count('"') % 2 else r"[^\W\d]\w*$|(?<=\()$", typed
    )
    stem, start = (last[0].lower(), typed[: last.start()]) if last else ("\0", "")
    is_inside, found = start.count("(") > start.count(")"), []
    for name, meaning in names.items():
        if name.lower().startswith(stem) and not is_in_words(typed.partition("(")[0]):
            text = name if is_inside or meaning != "a state" else f"P({name})"
            found.append(Suggestion(start + text, meaning))
    if any(each.text == typed for each in found):
        return []
    described, tight = _chain_examples(chain, typed), typed.replace(" ", "").lower()
    found += [x for x, _ in described if x.text.replace(" ", "").lower().startswith(tight)]
    if "(" not in typed and (is_in_words(typed) or typed.strip().isalpha()):
        found += _best_matches(typed, described)
    return [x for x in dict.fromkeys(found) if x.text != typed.strip()][:_MAX_SUGGESTIONS]


def _chain_examples(chain: Chain, typed: str) -> list[tuple[Suggestion, str]]:
    """Return a chain's examples with any typed time in them, each with the words that find it."""
    times = [f"{x} {unit}".strip() for x, unit in AMOUNT.findall(typed) if unit != "%"]
    times = [x for x in times if x.isdecimal() or not chain.is_discrete]
    return [
        (Suggestion(text, meaning), f"{text} {meaning} {words}")
        for text, meaning, words in chain_examples(chain, typed, times[-1] if times else None)
    ]


def _names(
    scenario: Scenario, symbols: Symbols, own_names: Sequence[str], typed: str
) -> dict[str, str]:
    """Return the meaning of each name that a formula about this scenario can use."""
    system = scenario.system
    names = dict.fromkeys(own_names, "a line above")
    names |= {each.name: "a parameter" for each in system.parameters}
    own = dict(names)
    words = re.findall(r"[\w.]+", typed.lower())

    def is_begun(part: str) -> bool:
        return any(f"{part}.".lower()[: len(x)] == x[: len(part) + 1] for x in words)

    for part in ("", *sorted(system.parts, key=is_begun, reverse=True)[:_MAX_PARTS]):
        for metric in (each.of_part(part) for each in METRICS.values()):
            if metric.applies(system) and (metric.in_tables or metric.key == "Wq_waiting"):
                meaning = f"{metric.name} ({part})" if part else metric.name
                names[in_symbols(metric.key, "LW", symbols)] = meaning
    others = dict(_OTHER_NAMES)
    for each in system.closed_classes if isinstance(system, GeneralNetwork) else ():
        others |= _CLOSED_NAMES
        if each.name:
            others |= {f"{each.name}.{x}": f"{y} ({each.name})" for x, y in _CLOSED_NAMES.items()}
    unknown = [name for name, features in _NOT_WITH.items() if system.features & features]
    if "jobs" in system.features and not system.can_lose:
        unknown += ["lambda_eff", "loss_rate"]
    others = {x: text for x, text in others.items() if x not in unknown and _can_ask(x, scenario)}
    return names | others | own


def _can_ask(line: str, scenario: Scenario) -> bool:
    """Return whether a line can be read. Only a network with class routes needs this test."""
    system = scenario.system
    if not isinstance(system, GeneralNetwork):
        return True
    try:
        if search := read_search(line):
            find_sweep_parameter(search.parameter, scenario)
            texts = (text for key, text in search.parts.items() if key not in ("vary", "among"))
            return all(_can_ask(re.split("[<>=]", x)[0], scenario) for x in texts if "%" not in x)
        leaves = read_question(line, system).leaves
    except InputError:
        return False
    metrics = (x for x in leaves if isinstance(x, Quantity) and x.kind == "metric")
    return all(system.has_metric(each.of, each.part) for each in metrics)


def _is_named(name: str, typed: str) -> bool:
    return bool(name and re.search(rf"(?<!\w){re.escape(name)}(?!\w)", typed, re.IGNORECASE))


def _network_places(system: System, typed: str) -> dict[str, str]:
    """Return the station and the class that the examples of a network name.

    Those that were typed go first, and then a closed class and its busiest station.
    """
    if not isinstance(system, GeneralNetwork):
        return {}
    stations = system.stations
    own = max(system.closed_classes or system.job_classes, key=lambda x: _is_named(x.name, typed))

    def rank(index: int) -> tuple[bool, float]:
        station = stations[index]
        return _is_named(station.name, typed), float(own.demands[index]) / (
            station.servers or math.inf
        )

    busiest = max(own.visited, key=rank)
    return {"station": stations[busiest].name, "own": f"{own.name}." if own.name else ""}


def _other_words(name: str, symbols: Symbols) -> str:
    """Return the further words by which a user may look for a metric."""
    key = in_symbols(name, symbols, "LW")
    words = _OTHER_WORDS.get("W" if key == "T" else key, "")
    return f"{words} {PROBABILITY if key.startswith('p') else 'mean average expected'}"


def _best_matches(typed: str, described: Sequence[tuple[Suggestion, str]]) -> list[Suggestion]:
    """Return the suggestions whose descriptions best fit the typed words.

    A word that few descriptions have counts most, and one that only begins alike counts half.
    """
    vocabularies = [set(re.findall(r"[^\W\d]+", text.lower())) for _, text in described]
    scores = [0.0] * len(described)
    for word in set(re.findall(r"[^\W\d]{2,}", AMOUNT.sub("", typed).lower())) - _FILLERS:
        fits = [
            1 if word in known else 0.5 * any(each.startswith(word[:5]) for each in known)
            for known in vocabularies
        ]
        scores = [
            old + fit / (sum(fits) or 1) ** 0.5 for old, fit in zip(scores, fits, strict=True)
        ]
    ranked = sorted(zip(scores, described, strict=True), key=lambda pair: -pair[0])
    return [each for score, (each, _) in ranked if score > 0.6 * ranked[0][0]]


def _examples(
    templates: Sequence[Template], typed: str, scenario: Scenario, symbols: Symbols
) -> Iterator[Suggestion]:
    """Yield the templates with the numbers in `typed`, or else with numbers that suit the model.

    One that has no meaning for the model has no text.
    """
    amounts, unit, system = AMOUNT.findall(typed), scenario.time_unit, scenario.system
    plain = [number for number, suffix in amounts if not suffix]
    times = [f"{x} {suffix}" for x, suffix in amounts if suffix not in ("", "%") and unit]
    usual_time = float(f"{system.bottleneck.service.mean or 1 / typical_rate(system):.1g}")
    is_closed = isinstance(system, GeneralNetwork) and bool(system.jobs)
    if isinstance(system, GeneralNetwork) and is_closed:  # a response time that can be reached
        own = system.closed_classes[0]
        delays = sum(x.delay * count for x, count in zip(system.stations, own.visits, strict=True))
        usual_time = float(f"{2 * (sum(own.demands) + delays):.1g}")
    is_for_waiting = is_about_the_queue(typed)
    costs = plain if len(plain) > 1 else ["20", "30"]
    after_first = typed.partition(costs[0])[2].partition(f" {costs[1]}")[0]
    if re.search(r"customer|wait|queue|inside", after_first.lower()):
        costs = [costs[1], costs[0]]
    places = {
        "n": next((x for x in plain if x.isdecimal()), "1" if is_closed else "5"),
        "t": [*times, *plain[-1:] * (not unit), f"{usual_time:g} {unit or ''}".strip()][0],
        "p": next((f"{x}%" for x, suffix in amounts if suffix == "%"), "80%"),
        "a": costs[0],
        "b": costs[1],
        "L": "Lq" if is_for_waiting else "L",
        "where": "waiting" if is_for_waiting else "inside",
    } | _network_places(system, typed)
    for template in templates:
        text = template.text.format_map(places)
        if re.search(r"N [<>=]+ m|- utilization", text) and not (
            isinstance(system, Queue) and system.servers
        ):
            text = ""
        if any(name in text and system.bottleneck.features & _NOT_WITH[name] for name in _NOT_WITH):
            text = ""
        if not isinstance(system, Queue) and "{own}" not in template.text and not is_closed:
            station = system.bottleneck_node.name
            text = re.sub(r"\b(m|servers|capacity)\b", lambda x, at=station: f"{at}.{x[0]}", text)
            text = text.replace("service rate", f"{station}.service-rate")
        text = text if text and _can_ask(text, scenario) else ""
        yield Suggestion(in_symbols(text, "LW", symbols), template.meaning.format_map(places))
