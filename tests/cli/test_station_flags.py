"""The station features on the command line: placeholders, the help, and `fit --into`."""

import pytest

from queuescope import Scenario


@pytest.mark.parametrize(
    ("flags", "time"),
    [
        ("M[X]/M/1 --arrival-rate 1 --vary batch=2", 0.75),
        ("M[X]/M/1 --arrival-rate 1 --vary batch-mean=2", 1),
        ("M^X/M/1 --batch 2 --vary load=0.5", 0.75),
        ("M/M/1 --arrival-rate 2 --vary setup-time=1", 1.5),
        ("M/M/1 --arrival-rate 4 --vary join=0.5", 0.5),
        ("M/M/1 --arrival-rate 2 --setup-time 2*setup --vary setup=1", 2.5),
        ("M/M/1/1 --arrival-rate 2 --repair-time 1 --vary up-time=4", 0.3125),
        ("M(n)/M/1 --arrival-by-state 1 --vary arrival-factor=3", 1),
    ],
)
def test_what_is_varied_needs_no_flag(run, flags, time):
    [point] = run(f"sweep {flags} --service-rate 4 --theory-only --json").data["points"]
    assert point["theory"]["W"]["value"] == pytest.approx(time)


@pytest.mark.parametrize(
    ("model", "flag"),
    [
        ("MX/M/1", "--batch"),
        ("M(n)/M/1", "--arrival-by-state"),
        ("M/M/1 --up-time 3", "--repair-time"),
    ],
)
def test_a_missing_flag_is_asked_for(run, model, flag):
    result = run(f"solve {model} --arrival-rate 1 --service-rate 4")
    assert (result.code, result.err.split(": ")[1]) == (2, flag)


def test_the_help_lists_the_commands_own_flags_first_and_sums_up_the_rare_ones(run):
    text = run("solve --help").out
    assert text.index("--steps") < text.index("--arrival-rate") < text.index("--repair-time")
    assert "--repair-variance" not in text


@pytest.fixture
def fit_into(run, tmp_path):
    """Return a function that fits three times into a model, and returns the run and the model."""

    def fit_into(name, **values):
        table, path = tmp_path / "times.csv", tmp_path / "model.toml"
        table.write_text("time\n" + "1\n2\n3\n" * 4)
        Scenario.from_kendall("M/M/1", service_rate=4, **values).save(path)
        return run(f"fit --as {name} --use trace --into", path, table), Scenario.load(path)

    return fit_into


def test_a_fit_becomes_the_repair_time(fit_into):
    _, model = fit_into("repair", arrival_rate=1, up_time=9, repair_time=1)
    assert (model.times["up"].mean, model.times["repair"].mean) == (9, 2)


def test_fitted_arrivals_keep_their_batches(fit_into):
    assert fit_into("arrival", arrival_rate=1, batch=3)[1].system.customer_rate == 1.5


def test_a_fit_does_not_replace_a_rate_by_state(fit_into):
    result, model = fit_into("arrival", arrival_by_state=[2, 1])
    assert (result.code, model.notation) == (2, "M(n)/M/1")
