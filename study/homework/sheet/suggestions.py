"""Lines to offer for what has been typed so far: completed names, and examples that fit words."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ....core import Scenario
from ....core.model import METRICS, Chain, Queue
from ....core.model.fluid import typical_rate
from ....core.model.metrics import Symbols
from .chain_examples import SHOWN_EXAMPLES, chain_examples, chain_names
from .phrases import AMOUNT, is_about_the_queue, probabilities_in
from .rewriting import in_symbols
from .searches import is_search

_MAX_SUGGESTIONS = 8
_PROBABILITY = "probability chance fraction percent likelihood often"
_PRESENT = "inside system present customers number people"


class Suggestion(NamedTuple):
    """A whole line, and what it asks in plain words."""

    text: str
    meaning: str


class _Template(NamedTuple):
    """An example with places for a count {n}, a time {t}, a fraction {p} and two costs."""

    text: str
    meaning: str
    words: str = ""
    """Further words by which a user may look for it."""
    is_shown: bool = False
    """Whether it is among the few that are offered before anything is typed."""


# fmt: off
_TEMPLATES = (
    _Template("Lq", "mean number waiting", "average queue length line expected", True),
    _Template("P(N > {n})", "probability of more than {n} in the system",
              f"{_PROBABILITY} {_PRESENT} over", True),
    _Template("P(Wq > {t})", "probability of waiting over {t}",
              f"{_PROBABILITY} longer more than delay", True),
    _Template("p95(W)", "time in the system that 95% stay within", "percentile quantile", True),
    _Template("cost = {a}*m + {b}*{L}", "cost of {a} a server and {b} a customer {where}",
              "total hourly price", True),
    _Template("cheapest servers for {a}*m + {b}*{L}",
              "servers with the least cost, at {a} each and {b} a customer {where}",
              "number tellers agents minimize minimum optimal best how many", True),
    _Template("fewest servers so that Wq < {t}", "servers needed for a target",
              "tellers agents minimum smallest least how many find", True),
    _Template("E(N at {t})", "mean number present after {t}", "expected transient start", True),
    _Template("P(N = {n})", "probability of exactly {n} in the system",
              f"{_PROBABILITY} {_PRESENT} state"),
    _Template("P(Nq = 0)", "probability that nobody is waiting", f"{_PROBABILITY} no one queue"),
    _Template("1 - utilization", "probability that a given server is idle",
              f"{_PROBABILITY} teller agent free"),
    _Template("P(N < m)", "probability that at least one server is idle",
              f"{_PROBABILITY} teller agent free"),
    _Template("P(N >= m)", "probability that all servers are busy",
              f"{_PROBABILITY} tellers agents every"),
    _Template("P(arrivals({t}) = {n})", "probability of {n} arrivals in {t}",
              f"{_PROBABILITY} poisson"),
    _Template("p90(N)", "places that hold everybody 90% of the time", "percentile chairs seats"),
    _Template("E(Nq | Nq > 0)", "mean number waiting, when there is a queue",
              "conditional nonempty given"),
    _Template("time_to(N = {n})", "mean time until {n} are present", "first passage"),
    _Template("fewest servers so that {p} within {t}", "servers needed for a service level",
              "tellers agents how many find"),
    _Template("smallest capacity so that p_loss < 1%", "room needed to lose few",
              "buffer size blocking find"),
    _Template("find service rate so that W = {t}", "how fast the service must be", "speed"),
    _Template("greatest arrival rate so that Wq < {t}", "heaviest traffic within a target",
              "largest maximum load find"),
    _Template("maximize {b}*throughput - {a}*m over servers", "servers with the greatest profit",
              "revenue best optimal"),
)
# fmt: on
_OTHER_NAMES = {
    "rho": "load per server",
    "lambda": "arrival rate",
    "mu": "service rate",
    "lambda_eff": "rate of admitted arrivals",
    "loss_rate": "arrivals lost per unit of time",
    "busy_period": "mean length of a busy period",
}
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
    examples = _examples([x for x in _TEMPLATES if x.is_shown], "", scenario, symbols)
    return [each for each in examples if each.text]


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
    names = _names(scenario, symbols, own_names)
    last = re.search(r"[^\W\d][\w.]*$", typed)
    stem, start = (last[0].lower(), typed[: last.start()]) if last else ("\0", "")
    found = [
        Suggestion(start + name, meaning)
        for name, meaning in names.items()
        if name.lower().startswith(stem) and (not start.strip() or re.search(r"[-+*/^(=<>]", start))
    ]
    if any(each.text == typed for each in found):
        return []
    examples = list(_examples(_TEMPLATES, typed, scenario, symbols))
    tight = typed.replace(" ", "").lower()
    found += [x for x in examples if x.text.replace(" ", "").lower().startswith(tight)]
    is_one_word = re.fullmatch(r"\s*[^\W\d]+\s*", typed)
    if is_in_words(typed) and (events := list(probabilities_in(typed))):
        found += [Suggestion(in_symbols(text, "LW", symbols), words) for text, words in events]
    elif is_in_words(typed) or is_one_word or is_search_in_words(typed):
        described = [
            (Suggestion(name, x), f"{x} {_other_words(name, symbols)}") for name, x in names.items()
        ]
        described += [
            (x, f"{x.text} {x.meaning} {template.words}")
            for x, template in zip(examples, _TEMPLATES, strict=True)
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


def _names(scenario: Scenario, symbols: Symbols, own_names: Sequence[str]) -> dict[str, str]:
    """Return the meaning of each name that a formula about this scenario can use."""
    system = scenario.system
    names = dict.fromkeys(own_names, "a line above")
    names |= {each.name: "a parameter" for each in system.parameters}
    for part in ("", *list(system.parts)[:12]):
        for metric in (each.of_part(part) for each in METRICS.values()):
            if metric.applies(system) and (metric.in_tables or metric.key == "Wq_waiting"):
                meaning = f"{metric.name} ({part})" if part else metric.name
                names[in_symbols(metric.key, "LW", symbols)] = meaning
    unknown = [name for name, features in _NOT_WITH.items() if system.features & features]
    return names | {name: text for name, text in _OTHER_NAMES.items() if name not in unknown}


def _other_words(name: str, symbols: Symbols) -> str:
    """Return the further words by which a user may look for a metric."""
    key = in_symbols(name, symbols, "LW")
    words = _OTHER_WORDS.get("W" if key == "T" else key, "")
    return f"{words} {_PROBABILITY if key.startswith('p') else 'mean average expected'}"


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
    templates: Sequence[_Template], typed: str, scenario: Scenario, symbols: Symbols
) -> Iterator[Suggestion]:
    """Yield the templates with the numbers in `typed`, or else with numbers that suit the model.

    One that has no meaning for the model has no text.
    """
    amounts, unit, system = AMOUNT.findall(typed), scenario.time_unit, scenario.system
    plain = [number for number, suffix in amounts if not suffix]
    times = [f"{x} {suffix}" for x, suffix in amounts if suffix not in ("", "%") and unit]
    usual_time = float(f"{system.bottleneck.service.mean or 1 / typical_rate(system):.1g}")
    is_for_waiting = is_about_the_queue(typed)
    costs = plain if len(plain) > 1 else ["20", "30"]
    after_first = typed.partition(costs[0])[2].partition(f" {costs[1]}")[0]
    if re.search(r"customer|wait|queue|inside", after_first.lower()):
        costs = [costs[1], costs[0]]
    places = {
        "n": next((x for x in plain if x.isdecimal()), "5"),
        "t": [*times, *plain[-1:] * (not unit), f"{usual_time:g} {unit or ''}".strip()][0],
        "p": next((f"{x}%" for x, suffix in amounts if suffix == "%"), "80%"),
        "a": costs[0],
        "b": costs[1],
        "L": "Lq" if is_for_waiting else "L",
        "where": "waiting" if is_for_waiting else "inside",
    }
    for template in templates:
        text = template.text.format_map(places)
        if re.search(r"N [<>=]+ m|utilization", text) and not (
            isinstance(system, Queue) and system.servers
        ):
            text = ""
        if any(name in text and system.bottleneck.features & _NOT_WITH[name] for name in _NOT_WITH):
            text = ""
        if not isinstance(system, Queue):
            station = system.bottleneck_node.name
            text = re.sub(r"\b(m|servers|capacity)\b", lambda x, at=station: f"{at}.{x[0]}", text)
            text = text.replace("service rate", f"{station}.service-rate")
        yield Suggestion(in_symbols(text, "LW", symbols), template.meaning.format_map(places))
