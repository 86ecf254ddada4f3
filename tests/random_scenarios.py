"""Random scenarios over every feature, and a check of their exact values against a simulation.

The tests draw a few dozen, and `benchmarks/exact_values.py` thousands. To add a feature, let `draw`
use it; `test_exact_values.py` fails until every key of the file format occurs.
"""

import contextlib
import copy
import math
import random

from queues import INDEPENDENT, SHAPES

from queuescope.core import InputError, Scenario, simulate
from queuescope.core.model.disciplines import DISCIPLINES
from queuescope.core.model.features import STATION_FEATURES
from queuescope.core.model.questions import read_question
from queuescope.core.runs.experiment import run_experiment
from queuescope.core.runs.questions.observations import observe
from queuescope.core.runs.questions.plain_quantities import estimate_quantity
from queuescope.core.runs.settings import Settings
from queuescope.core.runs.worker_pool import ignore_progress, worker_pool
from queuescope.core.stats import caveats
from queuescope.core.stats.relaxation import warmup_needed
from queuescope.theory import solve
from queuescope.theory.questions import Answerer, answer, reader_for

# Exponential and fixed times have the most exact results, and so the most ways to go wrong.
NAMES = [*INDEPENDENT, *["exponential"] * 14, *["deterministic"] * 4]


def draw(seed):
    """Return the table of a random scenario."""
    rng = random.Random(seed)
    if seed % 6 == 4:
        return with_class_routes(rng)
    return with_station_features(rng) if seed % 3 == 2 else classic(rng)


def classic(rng):
    """Return the table of a random queue or network without any station feature."""
    return rng.choice([single_queue, single_queue, with_classes, with_stations])(rng)


def with_station_features(rng):
    """Return a classic table with one to three station features that go with it.

    Half of them get exponential times and small buffers, so that a Markov chain solves them.
    """
    table, is_markovian = classic(rng), rng.random() < 0.5
    stations = table.get("stations", [table])
    for part in (*stations, *table.get("classes", ())) if is_markovian else ():
        for key in part.keys() & {"arrival", "service", "patience"}:
            mean = Scenario.from_dict({"arrival": part[key], "service": part[key]} | {
                "parameters": table.get("parameters", {})
            }).service.mean  # fmt: skip
            part[key] = SHAPES["exponential"] | {"mean": float(f"{mean:.3g}")}
        if (
            "servers" in part
            and part["servers"] != "inf"
            and (part is not table or rng.random() < 0.5)
        ):
            part.pop("capacity", None)
            part |= {"waiting_room": rng.choice([1, 3])} | ({"delay": 0} if "delay" in part else {})
    missing = rng.choice([1, 1, 2, 3])
    while missing:
        changed = copy.deepcopy(table)
        station = rng.choice(changed.get("stations", [changed]))
        owner = rng.choice(changed.get("classes", [station]))
        with contextlib.suppress(InputError):
            add_feature(rng, station, owner, 0.9 if is_markovian else 0.2)
            system = Scenario.from_dict(changed).system
            if changed != table and (system.stable or rng.random() < 0.3):
                table, missing = changed, missing - 1
    return table


def add_feature(rng, station, owner, exponential):
    """Add a random station feature. `owner` is the station, or the class that has the arrivals."""
    feature = rng.choice(sorted(STATION_FEATURES))
    by_state = {"distribution": "exponential"}
    if feature == "batch" and "arrival" in owner:
        sizes = [2, {"mean": 1.5}, {"values": [1, 2, 4], "probabilities": [0.6, 0.3, 0.1]}]
        owner["arrival"] = times(rng, rng.choice([3, 5]), 0.8) | {"batch": rng.choice(sizes)}
    elif feature == "arrival.by_state" and "arrival" in owner:
        rates = ["2/(n+1)", [0.3, 1.2, 0.8, 0.2], "max(1.5 - n/2, 0)", "0.2 + 0.3*min(n, 1)"]
        kept = {key: x for key, x in owner["arrival"].items() if key == "batch"}
        owner["arrival"] = by_state | kept | {"by_state": rng.choice(rates)}
    elif feature == "service.by_state":
        rates = [[0.6, 0.6, 3], "1.5*sqrt(n)", "2 + 1/n"]
        station["service"] = by_state | {"by_state": rng.choice(rates)}
    elif feature == "join":
        station["join"] = rng.choice(["1/(n+1)", [1, 0.5, 0.2], 0.7, "max(1 - n/4, 0)"])
    elif feature == "speeds" and station["servers"] in (2, 3):
        station["speeds"] = [rng.choice([0.5, 1, 2]) for _ in range(station["servers"])]
    elif feature in ("setup", "vacation"):
        station[feature] = times(rng, rng.choice([0.5, 2]), exponential)
    elif feature == "failures":
        up, repair = times(rng, rng.choice([1, 4]), 0.8), times(rng, 0.4, exponential)
        station["failures"] = {"up": up, "repair": repair}


def times(rng, mean, exponential=0.0):
    """Return a random distribution whose mean is near the given one."""
    shape = SHAPES["exponential" if rng.random() < exponential else rng.choice(NAMES)]
    mean = float(f"{mean:.3g}")
    scaled = {key: shape[key] * mean for key in ("mean", "sd", "low", "high") if key in shape}
    scaled |= {"values": [x * mean for x in shape["values"]]} if "values" in shape else {}
    scaled |= {"rates": [x / mean for x in shape["rates"]]} if "rates" in shape else {}
    return shape | scaled


def station_keys(rng, disciplines):
    """Return the keys that a single queue and a station have in common."""
    rule = DISCIPLINES[rng.choice(disciplines)]
    servers = 1 if rule.one_server else rng.choice([1, 1, 1, 2, 3, "inf"])
    keys = {"servers": servers, "discipline": rule.name}
    if rule.has_quantum:
        keys["quantum"] = rng.choice([0.4, 1])
    if rule.has_cutoffs:
        keys["cutoffs"] = rng.choice([[1], [0.5, 1.5]])
    if servers != "inf" and rng.random() < 0.35:
        places = rng.choice([0, 0, 1, 4])
        keys |= rng.choice([{"waiting_room": places}, {"capacity": servers + places}])
    if rule.allows_patience and rng.random() < 0.15:
        keys["patience"] = times(rng, rng.choice([0.5, 2]))
    return keys


WITHOUT_CLASSES = [name for name, rule in DISCIPLINES.items() if not rule.by_class]


def effective_servers(keys):
    """Return the number of servers by which to scale the load, taking 3 for unlimited ones."""
    return 3 if keys["servers"] == "inf" else keys["servers"]


def single_queue(rng):
    """Return the table of a random queue without classes."""
    keys = station_keys(rng, [*WITHOUT_CLASSES, "ps", "lcfs-pr", *["fcfs"] * 7])
    limited = {"capacity", "waiting_room", "patience"} & keys.keys()
    interarrival = 1 / (rng.uniform(0.3, 1.4 if limited else 0.75) * effective_servers(keys))
    if rng.random() < 0.2:
        keys["population"] = rng.choice([2, 3, 6])
        interarrival *= keys["population"] / 1.5
    keys |= {"arrival": times(rng, interarrival, 0.3), "service": times(rng, 1)}
    if rng.random() < 0.25:  # this changes the values at a time, and must change no other
        keys["start"] = 1 if limited else 2
    if "mean" in keys["service"] and rng.random() < 0.25:
        keys["parameters"] = {"half": keys["service"]["mean"] / 2}
        keys["service"] = keys["service"] | {"mean": "2 * half"}
    return keys


def with_classes(rng):
    """Return the table of a random queue with classes.

    A quarter of these are overloaded, and may still have stable classes.
    """
    keys = station_keys(rng, [*DISCIPLINES, "priority", "priority-pr", "gps"])
    count, alike = rng.choice([2, 2, 3]), rng.random() < 0.4
    loads = [rng.uniform(0.2, 0.6) / count for _ in range(count)]
    loads[-1] += rng.choice([0, 0, 0.15, 1.3])
    service, classes = times(rng, 1, 0.5), []
    for index, load in enumerate(loads):
        mean = 1 if alike else rng.choice([0.5, 1, 2])
        classes.append(
            {
                "name": f"c{index}",
                "arrival": times(rng, mean / (load * effective_servers(keys)), 0.85),
                "service": service if alike else times(rng, mean),
                "priority": rng.choice([index, index, 1]),
                "weight": rng.choice([1, 2]),
            }
        )
    return keys | {"classes": classes}


def with_stations(rng):
    """Return the table of a random network.

    Some are lines with fixed times, and some have an overloaded or fully loaded station.
    """
    count, paced = rng.choice([2, 3, 3]), rng.random() < 0.25
    stations = []
    for index in range(count):
        keys = station_keys(rng, [*WITHOUT_CLASSES, "ps", *["fcfs"] * 12])
        mean = effective_servers(keys) * rng.choice([0.3, 0.4, 0.5, 0.6, 0.6, 1.8])
        service = times(rng, mean, 0.3)
        if paced and rng.random() < 0.6:
            service = SHAPES["deterministic"] | {
                "mean": rng.choice([mean, effective_servers(keys)])
            }
        routing = {f"q{index + 2}": 1 if paced else rng.choice([1, 1, 0.6])}
        if index == count - 1:
            routing = {f"q{rng.randint(1, count)}": 0 if paced else rng.choice([0, 0, 0.2])}
        keys |= {"name": f"q{index + 1}", "service": service, "routing": routing}
        stations.append(keys | {"delay": rng.choice([0, 0, 0, 1.5])})
    stations[0]["arrival"] = SHAPES["deterministic"] if paced else times(rng, 1, 0.7)
    if rng.random() < 0.2:
        stations[-1]["arrival"] = times(rng, 8, 0.7)
    return {"stations": stations}


def with_class_routes(rng):
    """Return the table of a random network with jobs, classes, visits, dispatch or blocking."""
    while True:
        with contextlib.suppress(InputError):
            scenario = Scenario.from_dict(table := class_routes(rng))
            if "class routes" in scenario.system.features and (
                scenario.stable or rng.random() < 0.3
            ):
                return table


def class_routes(rng):
    """Return such a table, which may be invalid. Many have a product form or a small chain."""
    names = [f"q{i + 1}" for i in range(rng.choice([2, 2, 3]))]
    exponential, has_routes = rng.choice([1, 1, 0.5]), rng.random() < 0.65

    def routes(key, total):
        chosen = rng.sample(names, rng.choice([1, 2]))
        rule = rng.choice(["random", "random", "random", "round-robin", "shortest-queue"])
        return {key: {name: total / len(chosen) for name in chosen}, "dispatch": rule}

    def customers(key):
        keys = {"jobs": rng.choice([1, 2, 3, 4]), "think_time": rng.choice([0, 0, 3])}
        if rng.random() < 0.45:
            keys = {"arrival": times(rng, rng.choice([3, 5]), exponential)}
        return keys | (routes(key, 1) if has_routes and rng.random() < 0.5 else {})

    def stop(index, mean):
        service = {"service": times(rng, mean, exponential)}
        if not has_routes:
            return rng.choice([{"demand": mean}, service | {"visits": rng.choice([0.5, 1, 2])}])
        onward = {"routing": dict.fromkeys(names[index + 1 : index + 2], 1)}
        return service | rng.choice([onward, onward, routes("routing", rng.choice([0.5, 1]))])

    table = customers("routing")
    if rng.random() < 0.45:
        table = {"classes": [{"name": name} | customers("enters") for name in "ab"]}
    stations = []
    for index, name in enumerate(names):
        rule = rng.choice(
            ["fcfs"] * 6 + ["ps"] * 3 + ["lcfs-pr", "lcfs", "priority", "priority-pr"]
        )
        station = {"name": name, "servers": rng.choice([1, 1, 1, 2, "inf"]), "discipline": rule}
        station |= stop(index, rng.choice([0.4, 0.7, 1]))
        if "classes" in table and rng.random() < 0.5:
            station["classes"] = {"b": stop(index, rng.choice([0.5, 1]))}
        if has_routes and rng.random() < 0.45:
            when_full = rng.choice(["block", "block", "lose"])
            station |= {"waiting_room": rng.choice([0, 1, 2]), "when_full": when_full}
        if rng.random() < 0.12:
            add_feature(rng, station, table, 0.9)
        extras = [{"delay": 1.5}, {"patience": times(rng, 2, 0.9)}, *[{}] * 14]
        stations.append(station | rng.choice(extras))
    return table | {"stations": stations}


def questions(solution):
    """Return every metric, and probabilities and percentiles around the typical values."""
    mean = solution.system.bottleneck.service.mean
    asked = [*solution.metrics, *(f"P(N={n})" for n in (0, 1, 2, 4)), "P(N>=1)", "P(N>3)", "P(N<2)"]
    for time in ("Wq", "W"):
        asked += [f"P({time}>{x * mean:.5f})" for x in (0, 0.37, 1.43, 3.1)]
        asked += [f"P({time}<={0.83 * mean:.5f})", f"p47({time})", f"p93({time})"]
    return [read_question(each, solution.system) for each in asked]


def state_distributions(solution, run):
    """Yield a name, theory's probabilities of the states, and the simulation's."""
    yield "pi", solution.pi, run.pi
    yield "pi_arrival", solution.pi_arrival, run.pi_arrival
    for name, part in solution.parts.items():
        yield f"{name}.pi", part.pi, run.part_pi[name]


def compare_with_run(solution, customers, seed):
    """Return how many exact values were compared, and those that the simulation contradicts."""
    scenario = solution.scenario
    # A model that needs a longer warm-up than this gets a caveat, and so is left out.
    warmup = math.ceil(min(3 * warmup_needed(scenario.system) + 100 * scenario.stable, customers))
    options = {"customers": customers, "warmup": warmup, "seed": seed, "distributions": True}
    run = simulate(scenario, workers=1, **options)
    compared, missed = 0, {}
    for quantity in questions(solution):
        value = answer(solution, quantity)
        estimate = estimate_quantity(run, quantity) if value and value.kind == "exact" else None
        if estimate is None or estimate.caveat not in (None, caveats.TOO_RARE, caveats.NOT_RANDOM):
            continue
        # An interval on rare events or on a fixed path is too narrow, but still refutes a gross
        # error. Without a caveat, chance alone passes three half-widths once in 200,000 times.
        tolerance = 0.003 * max(value.value, 1) if estimate.caveat else 1e-9 * value.value + 1e-9
        compared += 1
        if not abs(estimate.estimate - value.value) <= 3 * estimate.half_width + tolerance:
            missed[quantity.key] = (
                f"theory {value.value:.6g} ({value.method}), simulation {estimate}"
            )
    for name, theory, simulated in state_distributions(solution, run):
        count = min(len(theory), len(simulated), 12)
        idle = run.metrics.get(name.replace("pi_arrival", "p0").replace("pi", "p0"))
        if count and idle and idle.caveat in (None, caveats.TOO_RARE, caveats.NOT_RANDOM):
            compared += count
            if (
                difference := abs(theory[:count] - simulated[:count]).max()
            ) > 8 / run.customers**0.5:
                missed[name] = f"the state probabilities differ by up to {difference:.3g}"
    return compared, missed


def check(solution, customers):
    """Return how many exact values were compared, and those that two runs both contradict.

    The second run is five times as long and has other random numbers, so a true error only grows
    clearer in it.
    """
    if not any(value.kind == "exact" for value in solution.metrics.values()):
        return 0, {}
    compared, missed = compare_with_run(solution, customers, seed=1)
    again = compare_with_run(solution, 5 * customers, seed=2)[1] if missed else {}
    return compared, {key: text for key, text in again.items() if key in missed}


def solved(seed):
    """Return the solution of the random scenario with this seed."""
    return solve(Scenario.from_dict(draw(seed)))


def statistics(solution):
    """Return typed statistics and formulas of every kind that the scenario can be asked."""
    scenario = solution.scenario
    t, part = (
        f"{scenario.system.bottleneck.service.mean:.4g}",
        next(iter(scenario.system.parts), ""),
    )
    asked = ["P(Nq>1)", "P(1<=N<4 or N>7)", "p77(N)", "E(N | N>1)", "Var(N | N<4)", "E(Nq^2)"]
    asked += ["E(W | Wq>0)", f"P(W>2*{t} | Wq>0)", f"P({t}<W<3*{t})", f"E(Wq | Wq>{t})", "Var(W)"]
    asked += ["Var(Wq)", f"E(W | S={t})", f"E(W | S>{t})", f"P(W>2*{t} | S={t})", "E(W | N=2)"]
    asked += [f"P(Wq>{t} | N=2)", f"E(min(W, {t}))", "p60(Wq | Wq>0)", "E(W*S)", "E(W | Wq=0)"]
    asked += [f"P(S<={t})", f"E(S | S>{t})", "p30(S)", "Var(A)", "P(A<S)", "P(arrivals(2)=1)"]
    asked += ["Var(S)", "E(arrivals(3))", "busy_period", "loss_rate", "3*L - Lq/lambda_eff"]
    asked += [f"E(N at 2*{t})", f"P(N>1 at {t} from 2)", "time_to(N=2)", "time_to(N=0 from 2)"]
    asked += ["P(N=3 before N=0 from 1)", "time_to(N=0 or Nq=2 from 1)"]
    if part:
        other = list(scenario.system.parts)[-1]
        asked += [f"P({part}.N>1)", f"P({part}.N=0 and {other}.N<2)", f"P({part}.N>{other}.N)"]
        asked += [f"P({other}.Wq>{t})", f"E({other}.W | {other}.Wq>0)", f"Var({other}.W)"]
        asked += [f"{other}.busy_period", f"{other}.loss_rate", f"E({other}.W | {other}.N=1)"]
    return asked


def compare_statistics(solution, typed, customers, seed):
    """Return how many exact answers were compared, and those that a simulation contradicts."""
    reader, answerer, exact = reader_for(solution), Answerer(solution), {}
    for text in typed:
        with contextlib.suppress(InputError):
            question = reader.read(text)
            if (value := answerer.exact_value(question)) is not None and math.isfinite(value):
                exact[text] = question, value
    scenario, questions = solution.scenario, [question for question, _ in exact.values()]
    warmup = math.ceil(min(3 * warmup_needed(scenario.system) + 100 * scenario.stable, customers))
    settings, compared, missed = Settings(customers, warmup=warmup, seed=seed), 0, {}
    with worker_pool(1) as pool:
        run = run_experiment(scenario, settings, pool, ignore_progress)
        observed = observe(scenario.system, questions, run, settings, pool, ignore_progress)
    for text, (question, value) in exact.items():
        estimate = observed.estimate(question, answerer.exact_value)
        if estimate and not estimate.caveat:
            compared += 1
            if abs(estimate.estimate - value) > 3 * estimate.half_width + 1e-9 * abs(value):
                missed[text] = f"theory {value:.6g}, simulation {estimate}"
    return compared, missed


def check_statistics(solution, typed, customers):
    """Return how many answers were compared, and those that two runs both contradict."""
    compared, missed = compare_statistics(solution, typed, customers, seed=1)
    return compared, missed and compare_statistics(solution, missed, 5 * customers, seed=2)[1]
