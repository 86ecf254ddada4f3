"""Exercises of the kinds that courses set, typed as they are worded, with their known answers."""

import pytest

ASKED = {
    "stock that only drains": (
        'M/M/1 --arrival-rate 0 --service-rate "3 a day" --start 18',
        {"P(1<=N<=5 at 7 days)": 0.202414, "E(N at 7 days)": 0.664026},
    ),
    "car park": (
        'M/M/5 --waiting-room 3 --arrival-rate "6 cars/h" --service-time "30 min" --time-unit h',
        {"p8": 0.0210477, "lambda_eff": 5.87371, "loss_rate": 0.126286, "Wq": 0.0326484},
    ),
    "spaces at a car wash": (
        'M/M/1 --arrival-rate "4 cars/h" --service-time "10 min each"',
        {"p90(N)": 5, "P(N<=5)": 0.912209},
    ),
    "idle hours of a repairer": (
        'M/M/1 --arrival-rate "10 sets per 8-hour day" --service-time "30 min each"',
        {"p0 * 8 h in hours": 3, "L": 1.66667},
    ),
    "worth of securities": (
        'M/G/inf --arrival-rate "one a month" --service-time "3 years"',
        {"1000*L*(1/4*80% + 3/4*112%)": 37440},
    ),
    "barber": (
        'M/M/1/2 --arrival-rate 3/h --service-time "a quarter of an hour"',
        {"L": 0.810811, "1 - p_loss": 0.756757, "throughput per hour": 2.27027},
    ),
    "Poisson counts": (
        'M/M/inf --arrival-rate "20 requests/s"',
        {"E(A)": 0.05, "E(arrivals(1 min))": 1200, "log10(P(arrivals(1 min)=0))": -521.153},
    ),
    "calls close together": (
        'M/M/inf --arrival-rate "10,000 calls an hour"',
        {"lambda*P(A<0.01 s) per second": 0.0760987},
    ),
    "Engset": (
        'M/M/4/4/5 --arrival-rate "1/s each" --service-time "2 s"',
        {"p_loss": 0.197531, "throughput per hour": 5545.02, "time_to(N<4 from 4)": 0.5},
    ),
    "adjustment spread over jobs": (
        'M/G/1 --arrival-rate "9 jobs per 16 h" --service-time "1.5 h + 4.5 h/20" '
        '--service-sd "0.5 h"',
        {"W": 32.2836},
    ),
    "taxi rank": (
        "M/M/1 --arrival-rate 12/h --service-rate 15/h",
        {"cabs = E(max(3 - N, 0))": 1.048, "E(max(N - 3, 0))": 2.048, "cabs/lambda": 0.0873333},
    ),
    "machine that breaks down": (
        'M/D/1 --arrival-rate 4/h --service-time "10 min" --up-time "3 h" --repair-time "30 min"',
        {"W in hours": 0.784722},
    ),
    "discouraged arrivals": (
        'M(n)/M/1/4 --arrival-by-state "5/(n+1) per s" --service-rate 10/s',
        {"p0": 0.606635, "p4": 0.00157978, "L": 0.49921, "P(N=1 at 0.2 s)": 0.286855},
    ),
    "fast and slow server": (
        'M/M/2/2 --arrival-rate 1/s --service-time "1.25 s" --speeds "1, 0.5"',
        {"p0": 0.249513, "p1": 0.214425 + 0.194932, "p_loss": 0.341131, "L": 1.091618},
    ),
    "carloads": (
        'M[X]/M/1 --arrival-rate 4/h --service-rate 20/h --batch-values "1, 2, 3" '
        '--batch-probabilities "1/4, 1/2, 1/4"',
        {"Wq": 0.0854167},
    ),
    "cartridges for three printers": (
        'M(n)/M(n)/3 --arrival-by-state "3, 3, 3, 2, 1, 0" --service-by-state "min(n, 3)/6"',
        {"P(N>=3)": 0.985878},
    ),
}
FOUND = {
    "cheapest repair crew": (
        'M/M/m/5/5 --arrival-time "10 h" --service-time "4 h" --vary servers '
        "--minimize '$60*L + $15*m'",
        [2, 129.655],
    ),
    "cheapest of three designs": (
        'M/M/m --arrival-rate "3.7 arrivals/min" --service-rate "1.33/min a server" '
        "--vary servers=5,6,7 --minimize 0.75*m+5.83*Lq",
        [6, 4.8706],
    ),
    "service rate from a wait": (
        'M/M/1 --arrival-rate "5 arrivals/min" --vary service-rate --target "Wq=1 min"',
        [5.8541],
    ),
    "users of a cellular network": (
        "M/M/95/95 --offered-load 0.03*users/31 --vary users --target p_loss<=2%",
        [85904.6],
    ),
}


@pytest.mark.parametrize(("model", "answers"), ASKED.values(), ids=ASKED)
def test_ask_gives_the_known_answers(run, model, answers):
    replies = run(f"ask {model} --theory-only --json", *answers).data["replies"]
    values = [reply["theory"]["value"] for reply in replies]
    assert values == pytest.approx([*answers.values()], rel=1e-5)


@pytest.mark.parametrize(("line", "answer"), FOUND.values(), ids=FOUND)
def test_find_gives_the_known_answer(run, line, answer):
    data = run(f"find {line} --json").data
    found = [data[key] for key in ("value", "optimum") if data[key] is not None]
    assert found == pytest.approx(answer, rel=1e-5)


def test_two_servers_in_a_row_without_waiting_places(run, tmp_path):
    path = tmp_path / "row.toml"
    path.write_text(
        """
        [[stations]]
        capacity = 1
        routing = { q2 = 1 }
        arrival = { distribution = "exponential", rate = "2/h" }
        service = { distribution = "exponential", rate = "4/h" }
        [[stations]]
        capacity = 1
        service = { distribution = "exponential", rate = "2/h" }
        """
    )
    asked = ["1 - q1.p_loss", "1 - q2.p_loss", "L", "L/q1.throughput"]
    replies = run("ask --theory-only --json", path, *asked).data["replies"]
    values = [reply["theory"]["value"] for reply in replies]
    assert values == pytest.approx([2 / 3, 2 / 3, 7 / 9, 7 / 12])
