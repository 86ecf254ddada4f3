"""The flags for an offered load, a variability and named parameters."""

import pytest


@pytest.mark.parametrize(
    ("line", "value"),
    [  # from the Erlang B table at 2% blocking
        ("M/M/m/m --offered-load 17 --vary servers", 25),
        ("M/M/20/20 --vary offered-load", 13.18),
    ],
)
def test_a_loss_system_is_sized_without_a_service_time(run, line, value):
    result = run(f"find {line} --target p_loss<0.02 --json")
    assert result.data["value"] == pytest.approx(value, abs=0.005)
    assert "units of the mean service time" in result.err


def test_set_gives_a_parameter_its_value(run):
    result = run("solve M/M/1 --arrival-rate 0.8*mu --service-rate mu --set mu=5/h --json")
    assert result.data["metrics"]["W"]["value"] == pytest.approx(1)


def test_a_mean_cannot_be_left_open_beside_a_standard_deviation(run):
    result = run("find M/G/1 --arrival-rate 1 --service-sd 2 --vary service-time --target W<9")
    assert result.code != 0
    assert "--service-cv" in result.err
