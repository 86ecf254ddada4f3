"""Theory for rates by state, balking, batches, unequal servers, setups, vacations and failures."""

import math
from collections import defaultdict
from fractions import Fraction

import numpy as np
import pytest
from queues import exponential, fixed, queue, values

from queuescope import InputError, Scenario, approximations, ask, solve, working
from queuescope.theory.writing.state_diagram import rate_texts

GROUPS = {"values": [1, 2, 3], "probabilities": [0.25, 0.5, 0.25]}
SIZES = {1: 0.25, 2: 0.5, 3: 0.25}
GENERAL = {"distribution": "general", "mean": 1, "sd": 0.5}


def by_state(rates):
    return {"distribution": "exponential", "by_state": rates}


def batches(rate, size=GROUPS):
    return exponential(rate) | {"batch": size}


def theory(scenario, question):
    value = ask(scenario, question, simulate=False).replies[0].theory
    assert value is None or value.kind == "exact"
    return value and value.value


def steady_state(first, moves):
    """Return the probability of each state of a chain, whose `moves` yields (state, rate)."""
    states, rates = [first], defaultdict(float)
    index = {first: 0}
    for state in states:
        for to, rate in moves(state):
            if rate and to not in index:
                index[to] = len(states)
                states.append(to)
            if rate:
                rates[index[to], index[state]] += rate
                rates[index[state], index[state]] -= rate
    matrix = np.zeros((len(states),) * 2)
    for place, rate in rates.items():
        matrix[place] = rate
    matrix[0] = 1
    return dict(zip(states, np.linalg.solve(matrix, np.eye(len(states))[0]), strict=True))


def mean(pi, of):
    return sum(p * of(state) for state, p in pi.items())


def assert_numbers(solution, pi, present):
    """Compare p0, L, var_L and the first π_n with those of a chain."""
    first = mean(pi, present)
    expected = {"L": first, "var_L": mean(pi, lambda s: (present(s) - first) ** 2)}
    expected["p0"] = mean(pi, lambda s: present(s) == 0)
    assert {key: solution.metrics[key].kind for key in expected} == dict.fromkeys(expected, "exact")
    assert {key: values(solution)[key] for key in expected} == pytest.approx(expected, rel=1e-7)
    listed = [mean(pi, lambda s, n=n: present(s) == n) for n in range(4)]
    assert solution.pi[:4] == pytest.approx(listed, rel=1e-7)


@pytest.mark.parametrize(
    ("scenario", "question", "expected"),
    [
        (queue(by_state("5/(n+1)"), 10, capacity=4), "W", 0.12690763052),
        (queue(by_state("5/(n+1)"), 10, capacity=4), "P(N=1 at 0.2)", 0.28685495858),
        (queue(8.48, 2.39, servers=5, join="1/(n+1)"), "p_loss", 0.54669052198),
        (queue(8.48, by_state([7.46, 7.46, 15.6])), "P(N>=3)", 0.3097856436),
        (queue(batches(4), 20), "Wq", 41 / 480),
        (
            queue(4, fixed("1/6"), failures={"up": exponential("1/3"), "repair": exponential(2)}),
            "W",
            113 / 144,
        ),
        # Discouraged arrivals give a Poisson number present, whatever the service under ps.
        (queue(3, 2, join="1/(n+1)"), "lambda_eff", 2 * -math.expm1(-1.5)),
        (queue(3, fixed(0.5), join="1/(n+1)", discipline="ps"), "var_L", 1.5),
        (queue(3, 2, join="1/(n+1)"), "time_to(N=0 from 1)", math.expm1(1.5) / 3),
        (queue(3, 2, join=[0.5]), "busy_period", 2),
        (queue(3, 2, join=[0.5]), "P(Wq>1)", 0.75 * math.exp(-0.5)),
        (queue(0, by_state("2*n"), start=5), "E(N at 1)", 5 * math.exp(-2)),
        (queue(3, by_state([1, 2])), "time_to(N=0 from 1)", math.inf),
        # In M/M/1 an exponential setup or vacation adds an exponential time to the time in system.
        (queue(1, 2, setup=exponential(0.5)), "Var(W)", 1 + 4),
        (queue(1, 2, vacation=exponential(0.5)), "Var(Wq)", 0.75 + 4),
        (queue(1, 2, setup=fixed(3)), "busy_period", 7),
        # Geometric batches give an exponential time in system.
        (queue(batches(1, {"mean": 2}), 4), "P(W>3)", math.exp(-3)),
        (queue(batches(1, 2), 4), "P(arrivals(1)=4)", math.exp(-1) / 2),
        (queue(batches(1, 2), 4), "Var(arrivals(3))", 12),
        (queue(batches(1, 2), 1, capacity=1), "loss_rate", 1.5),
        (queue(batches(5, 3), fixed(2), servers="inf"), "L_arrival", 31),
    ],
)
def test_known_values(scenario, question, expected):
    assert theory(scenario, question) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("sizes", [{1: 1}, SIZES])
def test_rates_by_state_with_balking_and_patience_agree_with_a_plain_chain(sizes):
    arriving, joins = (lambda n: 6 / (n + 2)), (lambda n: [1, 0.9, 0.6][min(n, 2)] * (n < 7))

    def members(n, left):
        """Yield what each member of a batch finds, and at last the number after the batch."""
        yield n, left, 1
        for step, chance in ((1, joins(n)), (0, 1 - joins(n))) if left else ():
            yield from ((k, rest, chance * p) for k, rest, p in members(n + step, left - 1))

    def flows(n):
        return [
            (k, left, arriving(n) * q * p) for x, q in sizes.items() for k, left, p in members(n, x)
        ]

    def moves(n):
        yield from ((k, rate) for k, left, rate in flows(n) if not left)
        yield n - 1, math.sqrt(n) + max(n - 2, 0) / 4

    pi = steady_state(0, moves)
    found = np.zeros(12)
    for n, p in pi.items():
        for k, left, rate in flows(n):
            found[k] += p * rate * bool(left)
    admitted = found * [*map(joins, range(12))]
    arrival = by_state("6/(n+2)") | ({"batch": GROUPS} if len(sizes) > 1 else {})
    keys = {"servers": 2, "capacity": 7, "join": [1, 0.9, 0.6], "patience": exponential(0.25)}
    solution = solve(queue(arrival, by_state("sqrt(n)"), **keys))
    assert_numbers(solution, pi, int)
    assert solution.pi_arrival == pytest.approx(found[:8] / found.sum())
    expected = {
        "p_loss": 1 - admitted.sum() / found.sum(),
        "p_wait": admitted[2:].sum() / admitted.sum(),
        "W": mean(pi, int) / admitted.sum(),
        "throughput": mean(pi, math.sqrt),
    }
    assert {key: values(solution)[key] for key in expected} == pytest.approx(expected)


@pytest.mark.parametrize("away", [("setup",), ("vacation",), ("setup", "vacation"), ()])
def test_the_decomposition_of_mg1_agrees_with_a_plain_chain(away):
    rest = "vacation" if "vacation" in away else "idle"
    ready = "setup" if "setup" in away else "serving"

    def moves(state):
        n, doing = state
        for size, chance in SIZES.items():
            yield (min(n + size, 90), ready if doing == "idle" else doing), 0.3 * chance
        yield from {
            "serving": [((n - 1, "serving" if n > 1 else rest), 3), ((n, "repair"), 0.5)],
            "repair": [((n, "serving"), 2)],
            "setup": [((n, "serving"), 1.5)],
            "vacation": [((n, ready if n else rest), 1)],
        }.get(doing, [])

    pi = steady_state((0, rest), moves)
    keys = {key: exponential({"setup": 1.5, "vacation": 1}[key]) for key in away}
    failures = {"up": exponential(0.5), "repair": exponential(2)}
    solution = solve(queue(batches(0.3), 3, failures=failures, **keys))
    assert_numbers(solution, pi, lambda state: state[0])


@pytest.mark.parametrize("speeds", [[0.5, 1], [0.5, 1.5, 0.5, 1]])
def test_unequal_servers_agree_with_a_plain_chain(speeds):
    def moves(state):
        busy, waiting = state
        if free := set(range(len(speeds))) - busy:
            yield (busy | {max(free, key=speeds.__getitem__)}, 0), 0.8
        else:
            yield (busy, min(waiting + 1, 60)), 0.8
        for i in busy:
            yield (busy, waiting - 1) if waiting else (busy - {i}, 0), speeds[i]

    pi = steady_state((frozenset(), 0), moves)
    assert_numbers(solve(queue(0.8, 1, speeds=speeds)), pi, lambda s: len(s[0]) + s[1])


def test_priorities_with_batches_and_a_setup_agree_with_a_plain_chain():
    def moves(state):
        a, b, doing = state
        woken = "setup" if doing == "off" else doing
        yield (a + 2, b, woken), 0.1 * (a + b < 24)
        yield (a, b + 1, woken), 0.2 * (a + b < 24)
        a, b = a - (doing == "a"), b - (doing == "b")
        yield (
            (a, b, "a" if a else "b" if b else "off"),
            {"a": 4, "b": 3, "setup": 2, "off": 0}[doing],
        )

    pi = steady_state((0, 0, "off"), moves)
    classes = [
        {"name": "a", "arrival": batches(0.1, 2), "service": exponential(4)},
        {"name": "b", "arrival": exponential(0.2), "service": exponential(3)},
    ]
    keys = {"classes": classes, "discipline": "priority", "setup": exponential(2)}
    found = values(solve(Scenario.from_dict(keys)))
    expected = [mean(pi, lambda state, i=i: state[i]) for i in range(2)]
    assert [found["a.L"], found["b.L"]] == pytest.approx(expected, rel=1e-7)


def test_a_second_mode_behind_a_deep_valley_is_found():
    rising_from_3000_to_9000 = "0.5 + 1.5*max(0, min(1, n - 3000, 9000 - n))"
    assert theory(queue(by_state(rising_from_3000_to_9000), 1), "L") == pytest.approx(9000)


def test_a_polynomial_tail_is_summed_only_if_the_rest_is_negligible():
    assert theory(queue(by_state("(n+1)/(n+9)"), 1), "L") == pytest.approx(1 / 6, rel=1e-10)
    with_infinite_mean = solve(queue(by_state("(n+1)/(n+3)"), 1))
    assert "L" not in with_infinite_mean.metrics
    assert "is not used because" in with_infinite_mean.notes[0]


def test_two_moments_give_exact_means_unless_a_vacation_and_a_setup_meet():
    failures = {"up": exponential(1), "repair": GENERAL}
    metrics = solve(queue(0.3, GENERAL, vacation=GENERAL, failures=failures)).metrics
    assert (metrics["Wq"].kind, metrics["p0"].kind) == ("exact", "approximation")
    both = solve(queue(0.3, 1, vacation=GENERAL, setup=fixed(1)))
    assert both.metrics["Wq"].kind == "approximation"


@pytest.mark.parametrize("key", ["setup", "vacation"])
def test_an_absence_of_infinite_variance_gives_an_infinite_wait(key):
    found = values(
        solve(queue(0.5, 1, **{key: {"distribution": "pareto", "shape": 1.5, "mean": 1}}))
    )
    assert found["Wq"] == found["var_L"] == math.inf


def test_up_times_with_memory_get_an_exact_flow_and_an_approximate_wait():
    metrics = solve(queue(0.5, 1, failures={"up": fixed(4), "repair": fixed(1)})).metrics
    assert (metrics["p0"].value, metrics["p0"].kind) == (0.375, "exact")
    assert metrics["Wq"].kind == "approximation"
    assert metrics["Wq"].caveat


def test_the_approximation_for_batches_and_failures_is_exact_for_poisson_arrivals():
    scenario = queue(batches(0.1), GENERAL, failures={"up": exponential(0.2), "repair": fixed(2)})
    (kingman,) = approximations(scenario)
    assert values(kingman)["Wq"] == pytest.approx(theory(scenario, "Wq"))


def in_series(first):
    first = {"name": "a", "arrival": exponential(1), "service": exponential(3)} | first
    second = {"name": "b", "service": exponential(4)}
    return Scenario.from_dict({"stations": [first | {"routing": {"b": 1}}, second]})


def test_a_load_dependent_station_keeps_the_product_form():
    network = in_series({"service": by_state("2*n")})
    assert theory(network, "p0") == pytest.approx(math.exp(-0.5) * 0.75)


@pytest.mark.parametrize(
    ("first", "utilization"), [({"setup": fixed(1)}, 0.25), ({"arrival": batches(1, 2)}, 0.5)]
)
def test_a_station_after_a_setup_or_batches_has_its_flow_but_no_jackson_length(first, utilization):
    solution = solve(in_series(first))
    assert solution.metrics["b.utilization"].value == pytest.approx(utilization)
    assert solution.metrics["b.utilization"].kind == "exact"
    assert not solution.method.startswith("Jackson")


@pytest.mark.parametrize(
    ("scenario", "rate"),
    [
        (queue(3, by_state([5, 2])), 1),
        (queue(3, 1, join=[1, 0.5]), 0.5),
        (
            queue(batches(1, 3), 1, speeds=[1, 0.5], failures={"up": fixed(1), "repair": fixed(1)}),
            2.25,
        ),
    ],
)
def test_an_overload_names_its_growth_rate(scenario, rate):
    assert f" {rate:#.4g} per time unit" in solve(scenario).notes[0]


def test_growth_that_keeps_speeding_up_has_no_rate():
    assert "per time unit" not in solve(queue(by_state("n + 1"), 1)).notes[0]


@pytest.mark.parametrize(
    ("scenario", "questions"),
    [
        (queue(by_state("5/(n+1)"), 10), ["rho", "a", "lambda", "E(A)", "P(arrivals(1)=0)"]),
        (queue(1, by_state([2, 3])), ["rho", "mu", "S", "P(S>1)"]),
    ],
)
def test_an_input_that_depends_on_the_state_is_refused(scenario, questions):
    for question in questions:
        with pytest.raises(InputError, match="depends on the"):
            theory(scenario, question)


def test_the_drawn_service_time_is_not_taken_for_the_time_in_service():
    scenario = queue(0.2, 1, failures={"up": exponential(1), "repair": fixed(1)})
    assert theory(scenario, "E(W | S=1)") is None
    assert theory(queue(1, by_state([2, 3]), servers="inf"), "P(W>1)") is None


def test_the_working_of_a_birth_death_chain_is_that_of_a_textbook():
    shown = working(solve(queue(by_state("5/(n+1)"), 10, capacity=4)))
    steps = {step.text[0]: step for step in shown.steps}
    assert steps["w₁"].text == ("w₁", "= λ₀ / μ", "= 5 / 10", "= 0.5")
    assert (steps["π₀"].fraction, steps["λₐ"].fraction) == (Fraction(128, 211), Fraction(830, 211))
    assert not steps.keys() & {"λ", "ρ", "a"}


@pytest.mark.parametrize(
    "scenario",
    [
        queue(2, by_state([1, 2, 4]), servers=2, join=[1, 0.5]),
        queue(batches(1), 2, servers=2, capacity=4),
        queue(1, 1, speeds=[1, 0.5]),
        queue(
            batches(0.25, 2), 2, setup=fixed(1), failures={"up": exponential(1), "repair": fixed(1)}
        ),
    ],
)
def test_the_formulas_shown_give_the_values_that_were_computed(scenario):
    shown = working(solve(scenario))
    steps = [step for step in shown.steps if step.fraction]
    assert "L" in [step.text[0] for step in steps]
    assert [float(x.fraction) for x in steps] == pytest.approx([x.value for x in steps], rel=1e-11)
    assert shown.to_latex().isascii()


def test_the_state_diagram_has_the_rates_of_each_state():
    keys = {"join": "1/(n+1)", "patience": exponential(1)}
    system = queue(by_state([4, 6]), by_state("n"), **keys).system
    assert rate_texts(system, 2) == ("λ₂·b₂ = 2", "μ₃ + 2θ = 5")
