"""Saving and loading scenario files."""

import json
import os

import pytest
from queues import DATA, SHAPES, queue

from queuescope.core import InputError, Scenario

SAMPLE = DATA / "format-1.toml"


def test_a_file_of_format_1_opens_with_all_its_values():
    scenario = Scenario.load(SAMPLE)
    assert (scenario.title, scenario.notation) == ("Two tellers – Zürich", "M/E2/2/5")
    assert (scenario.time_unit, scenario.arrival_rate, scenario.service.mean) == ("min", 4, 0.5)


@pytest.fixture(params=SHAPES)
def awkward(request):
    """A scenario for each distribution, with a fraction, markup and infinity as typed text."""
    service = SHAPES[request.param]
    return queue("1/3 per min", service, time_unit="min", title='<b>"é"\n=1', servers="∞")


def test_a_saved_scenario_opens_the_same(awkward, tmp_path):
    awkward.save(tmp_path / "q.toml")
    assert Scenario.load(tmp_path / "q.toml") == awkward


def test_a_scenario_survives_json(awkward):
    assert Scenario.from_dict(json.loads(json.dumps(awkward.to_dict()))) == awkward


def test_a_number_is_kept_as_it_was_typed(awkward):
    assert awkward.to_dict()["arrival"]["rate"] == "1/3 per min"


def test_saving_over_a_file_keeps_its_comments(tmp_path):
    path = tmp_path / "q.toml"
    path.write_bytes(SAMPLE.read_bytes())
    changed = Scenario.from_dict(Scenario.load(path).to_dict() | {"servers": 3})
    changed.save(path)
    assert Scenario.load(path) == changed
    assert "# the time between arrivals" in path.read_text(encoding="utf-8")


def test_a_failed_save_leaves_the_old_file_unchanged(tmp_path, monkeypatch):
    path = tmp_path / "q.toml"
    queue(4, 5).save(path)

    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="No space left"):
        queue(1, 2).save(path)
    assert Scenario.load(path) == queue(4, 5)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"rate = 1/3", "line 1.*quotes"),
        (b"", "missing"),
    ],
)
def test_the_error_for_an_unreadable_file_names_the_cause(content, cause, tmp_path):
    (tmp_path / "q.toml").write_bytes(content)
    with pytest.raises(InputError, match=cause):
        Scenario.load(tmp_path / "q.toml")


def test_patience_and_population_survive_saving_and_loading(tmp_path):
    scenario = Scenario.load(DATA / "format-1-patience.toml")
    assert (scenario.notation, scenario.population, scenario.patience.mean) == (
        "M/M/2/6/10+D",
        10,
        1,
    )
    scenario.save(tmp_path / "again.toml")
    assert Scenario.load(tmp_path / "again.toml") == scenario


@pytest.mark.parametrize(
    ("name", "parts"), [("classes", ["voice", "data"]), ("network", ["Front desk", "Dr. Lee"])]
)
def test_classes_and_stations_survive_saving_and_loading(name, parts, tmp_path):
    scenario = Scenario.load(DATA / f"format-1-{name}.toml")
    assert (list(scenario.system.parts), scenario.stable) == (parts, True)
    scenario.save(tmp_path / "again.toml")
    again = Scenario.load(tmp_path / "again.toml")
    assert (again, again.to_dict()) == (scenario, scenario.to_dict())


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_a_file_opens_in_any_encoding_with_any_line_ends(encoding, ending, tmp_path):
    original, path = queue(4, 5, title="Café crème"), tmp_path / "q.toml"
    original.save(path)
    path.write_bytes(path.read_text(encoding="utf-8").replace("\n", ending).encode(encoding))
    assert Scenario.load(path) == original


def test_a_stray_byte_does_not_garble_the_other_letters(tmp_path):
    queue(4, 5, title="Crème brûlée à côté").save(path := tmp_path / "q.toml")
    path.write_bytes(b"# \xe9\n" + path.read_bytes())
    assert Scenario.load(path).title == "Crème brûlée à côté"
