"""Scenarios whose numbers are typed as problems word them."""

import doctest

import pytest
from queues import DATA, exponential

from queuescope.core import InputError, Scenario
from queuescope.core.base import phrases
from queuescope.core.document.restructuring import with_classes
from queuescope.core.document.unit_change import with_time_unit
from queuescope.study import sweep
from queuescope.theory import solve, working

kendall = Scenario.from_kendall
FORMS = {"sd": "30 min", "cv": "1/3", "variance": "900 min^2", "scv": "1/9"}
SHOP = {"arrival_rate": "9 jobs per 16 h", "service_time": "1.5 h"}
TIMES = {"arrival": exponential("4/h"), "service": exponential("5/h")}


def wait(scenario):
    return solve(scenario).metrics["Wq"].value


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("letter", ["G", "LN", "weibull"])
def test_each_form_of_variability_gives_the_pollaczek_khinchine_wait(letter, form):
    # λ·E[S²] / (2·(1 − ρ)) = (9/16)·2.5 / (2·5/32) hours
    shop = kendall(f"M/{letter}/1", **SHOP, **{f"service_{form}": FORMS[form]})
    assert wait(shop) == pytest.approx(4.5, rel=1e-12)


@pytest.mark.parametrize("form", FORMS)
def test_the_variability_of_a_normal_is_that_before_the_cut(form):
    shop = kendall("M/N/1", **SHOP, **{f"service_{form}": FORMS[form]})
    assert shop.service.sd == pytest.approx(0.5)


@pytest.mark.parametrize(("form", "bare"), [("sd", 0.5), ("variance", 0.25), ("cv", 1 / 3)])
def test_a_variability_survives_a_change_of_the_time_unit(form, bare):
    shop = kendall("M/G/1", **SHOP, time_unit="h", **{f"service_{form}": bare})
    in_seconds = Scenario.from_dict(with_time_unit(shop.to_dict(), "s"))
    assert in_seconds.service.variance == pytest.approx(1800**2)
    assert shop.replace(time_unit="min").service.variance == pytest.approx(900)


@pytest.mark.parametrize(
    ("notation", "keywords", "cause"),
    [
        ("M/G/1", {"service_sd": "1 h", "service_cv": 1}, "service_cv: service_sd is given too"),
        ("M/H2/1", {"service_sd": "30 min"}, "service_sd: .* scv of 0.1111, which must be from 1"),
        ("M/G/1", {"service_sd": "-1 h"}, "0 or more"),
        ("M/G/1", {"service_variance": "4 min"}, r"squared unit .* \"min\^2\""),
        ("M/M/1", {"service_sd": "1 h"}, '"general"'),
        ("M/M/1", {"offered_load": 3}, "offered_load: arrival_rate is given too"),
        ("M/M/1", {"service_time": "between 2 and 6 min"}, '"uniform"'),
    ],
)
def test_the_error_for_a_contradiction_names_the_keyword(notation, keywords, cause):
    with pytest.raises(InputError, match=cause):
        kendall(notation, **SHOP | keywords)


def test_a_file_with_two_forms_of_variability_is_refused():
    service = {"distribution": "gamma", "mean": "1 h", "scv": 1, "cv": 1}
    with pytest.raises(InputError, match=r"service\.cv: scv is given too"):
        Scenario.from_dict(TIMES | {"service": service})


def test_the_working_goes_from_the_typed_sd_to_the_second_moment():
    text = str(working(solve(kendall("M/G/1", **SHOP, service_sd="30 min")), ["Wq"]))
    assert "σ[S] = 0.5 h" in text
    assert "σ[S]² + E[S]²" in text


def test_a_general_time_of_scv_1_is_not_taken_as_exponential():
    shop = kendall("M/G/1", **SHOP, service_cv=1)
    assert (shop.notation, shop.service.only_two_moments_known) == ("M/G/1", True)
    assert solve(shop).metrics["Wq"].method == "Pollaczek-Khinchine"


def test_a_general_time_of_sd_0_is_fixed():
    general, fixed = kendall("M/G/2", **SHOP, service_sd=0), kendall("M/D/2", **SHOP)
    assert (general.service.name, general.service.only_two_moments_known) == ("general", False)
    assert set(general.service.sample(5)) == {1.5}
    assert wait(general) == wait(fixed)


def test_a_sweep_of_the_mean_scales_the_sd_unless_the_family_sets_it():
    shop = kendall("M/G/1", **SHOP, service_sd="30 min")
    alone = sweep(shop, "service-time=0.75 h", simulate=False).points
    both = sweep(shop, "service-time=0.75 h", family="service-sd=1 h", simulate=False).points
    assert [x.scenario.service.variance for x in (*alone, *both)] == pytest.approx([1 / 16, 1])


def test_an_offered_load_needs_no_service_time():
    trunks = kendall("M/M/20/20", offered_load=17)
    assert solve(trunks).metrics["p_loss"].value == pytest.approx(0.08586, abs=1e-5)  # Erlang B
    assert "units of the mean service time" in str(trunks)


@pytest.mark.parametrize("notation", ["M/M/30", "M/E2/30", "M/M/5/inf/40"])
def test_erlangs_stay_the_offered_load_when_the_service_time_changes(notation):
    calls = kendall(notation, arrival_rate="20 erlangs", service_time="3 min")
    assert (calls.offered_load, calls.replace(service_time="1 h").offered_load) == (20, 20)
    assert not calls.system.reading_notes


@pytest.mark.parametrize("parts", ["classes", "stations"])
def test_an_arrival_rate_of_0_is_refused_in_a_part_with_a_fix(parts):
    with pytest.raises(InputError, match=r"arrival\.rate: 0 is only for a single queue"):
        Scenario.from_dict({parts: [TIMES | {"arrival": exponential(0)}]})


def test_the_arrival_rate_can_be_swept_from_0():
    nobody = kendall("M/M/1", arrival_rate=0, service_rate=5)
    for axis in ("arrival-rate=4", "load=0.8"):
        assert sweep(nobody, axis, simulate=False).points[0].scenario.arrival_rate == 4


@pytest.mark.parametrize(
    ("typed", "ends"),
    [
        ("between 2 and 6 min", (2, 6)),
        ("from 90 s to 3 min", (1.5, 3)),
        ("uniform between two and six minutes", (2, 6)),
        ("between 30 s and 1 h 30 min", (0.5, 90)),
    ],
)
def test_a_range_gives_the_ends_of_a_uniform(typed, ends):
    first = kendall("M/U/1", arrival_rate=1, service_time="1 to 2", time_unit="min")
    in_a_file = Scenario.from_dict(first.to_dict() | {"service": typed})
    for each in (first.replace(service_time=typed), first.replace(service=typed), in_a_file):
        assert (each.service.low, each.service.high) == ends


@pytest.mark.parametrize("key", ["values", "sizes"])
def test_a_packet_mix_takes_each_size_over_the_link(key):
    mix = {key: ["125 B", "12 kbit"], "probabilities": [0.6, 0.4], "link": "1 Mbit/s"}
    service = {"distribution": "discrete"} | mix
    link = Scenario.from_dict(TIMES | {"service": service, "time_unit": "ms"})
    assert link.service.values == (1, 12)


def test_a_mix_of_bare_sizes_survives_a_change_of_the_time_unit():
    service = {"distribution": "discrete", "values": [2, 6], "probabilities": "1/2; 1/2", "link": 4}
    link = Scenario.from_dict(TIMES | {"service": service, "time_unit": "min"})
    assert link.replace(time_unit="s").service.values == (30, 90)


def test_splitting_into_classes_halves_the_rate_and_keeps_the_cv():
    arrival = {"distribution": "general", "rate": "one every 12 min", "sd": "6 min"}
    split = Scenario.from_dict(with_classes(TIMES | {"arrival": arrival}))
    assert (split.arrival_rate, split.classes[0].arrival.scv) == (5, 0.25)


@pytest.mark.parametrize(
    ("arrivals", "service", "note"),
    [
        ("3 a month", "2 weeks", "365 days"),
        ("5 per 8-hour day", "0.1 days", "24 hours"),
        ("5 per 8-hour day", "30 min", None),
    ],
)
def test_a_length_that_is_a_convention_is_stated(arrivals, service, note):
    notes = kendall("M/M/1", arrival_rate=arrivals, service_time=service).system.reading_notes
    assert [note in each for each in notes] == ([True] if note else [])


@pytest.mark.parametrize(
    ("change", "version"),
    [
        ({"arrival": exponential("240 calls an hour")}, 1),
        ({"arrival": exponential("1 per 2 1/2 min"), "servers": "∞"}, 1),
        ({"service": {"distribution": "normal", "mean": "2×10^-1 sec.", "sd": "1 s"}}, 1),
        ({"service": "between 2 and 6 min", "parameters": {}}, 1),
        ({"arrival": exponential("240 cars an hour")}, 2),
        ({"arrival": exponential("every 12 min")}, 2),
        ({"arrival": exponential("5 per 8-hour day")}, 2),
        ({"arrival": exponential("5 per two hours")}, 2),
        ({"arrival": exponential("5/year")}, 2),
        ({"arrival": exponential("2 erlangs")}, 2),
        ({"arrival": exponential(0)}, 2),
        ({"servers": "two"}, 2),
        ({"servers": "2*3"}, 2),
        ({"time_unit": "months"}, 2),
        ({"parameters": {"cost": 3}}, 2),
        ({"service": {"distribution": "empirical", "values": ["1 h", "1 h 30 min"]}}, 2),
        ({"service": {"distribution": "empirical", "values": ["1 kB"], "link": "1 Mbps"}}, 2),
        ({"service": {"distribution": "deterministic", "mean": "3 min each"}}, 2),
        ({"service": {"distribution": "general", "mean": "3 min", "scv": 1}}, 2),
        ({"service": {"distribution": "gamma", "mean": "3 min", "cv": 1}}, 2),
        ({"service": {"distribution": "normal", "mean": "3 min", "scv": 1}}, 2),
    ],
    ids=str,
)
def test_a_file_is_format_2_only_if_format_1_cannot_hold_it(change, version):
    assert Scenario.from_dict(TIMES | change).to_dict()["format"] == version


def test_a_file_of_format_2_opens_with_all_its_values(tmp_path):
    shop = Scenario.load(DATA / "format-2.toml")
    assert (shop.notation, shop.arrival_rate, shop.system.start) == ("M/G/2+G", 1.5, 2)
    assert (shop.service.mean, shop.service.scv, shop.patience.variance) == (0.5, 0.25, 0.25)
    shop.save(tmp_path / "again.toml")
    again = Scenario.load(tmp_path / "again.toml")
    assert (again, again.to_dict()) == (shop, shop.to_dict())


def test_the_example_of_worded_numbers_holds():
    assert doctest.testmod(phrases) == (0, 1)


def test_a_count_may_name_what_it_counts_but_not_a_multiple():
    given = {"arrival_rate": 1, "service_rate": 2, "waiting_room": "2 waiting places"}
    bank = Scenario.from_kendall("M/M/m", servers="3 tellers", **given)
    assert (bank.notation, bank.to_dict()["format"]) == ("M/M/3/5", 2)
    with pytest.raises(InputError):
        bank.replace(servers="2 dozen")
