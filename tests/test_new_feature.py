"""A feature that has a schema entry and nothing else is typed everywhere, and answered nowhere."""

import json
import os
import shutil
import subprocess
import sys
from dataclasses import MISSING, fields

import pytest
from queues import ROOT

from queuescope.core.model import features
from queuescope.core.model.components import CustomerClass, Source, Station

NEW_ENTRIES = {
    "    population: Annotated[": """\
    group: Annotated[int, Key("count", "group size", least=1, most=100)] = 1
""",
    "    routing: tuple[Route, ...]": """\
    cooldown: Annotated[float, Key("time", "cooling time")] = 0.0
    warming: Annotated[Distribution | None, Key("distribution", "warming time")] = None
""",
}


@pytest.fixture(scope="module")
def facts(tmp_path_factory):
    """What a copy of the source does when those entries are its only change."""
    package = tmp_path_factory.mktemp("source") / "queuescope"
    shutil.copytree(ROOT / "api", package)
    for name in ("cli", "core", "gui", "resources", "study", "theory"):
        shutil.copytree(ROOT / name, package / name, ignore=shutil.ignore_patterns("*.nbc"))
    components = package / "core" / "model" / "components.py"
    text = components.read_text(encoding="utf-8")
    for line, entries in NEW_ENTRIES.items():
        assert text.count(line) == 1
        text = text.replace(line, entries + line)
    components.write_text(text, encoding="utf-8")
    with open(package / "core" / "model" / "disciplines.py", "a", encoding="utf-8") as file:
        file.write('DISCIPLINES["ljf"] = Discipline("ljf", "Longest job first", "")')
    command = [sys.executable, "-P", str(ROOT / "tests" / "made_up_features.py")]
    environment = os.environ | {"PYTHONPATH": str(package.parent)}
    return json.loads(subprocess.check_output(command, env=environment))


def test_every_solver_declines(facts):
    assert all(facts["theory without"])
    assert not any(facts["theory with"])


def test_the_solution_names_the_feature_that_has_no_theory(facts):
    assert facts["notes"] == ['Queuescope has no theory for this model with "group".']


def test_the_kernels_and_every_study_refuse_it_by_name(facts):
    unnamed = {
        name: reason
        for name, reason in facts["refusals"].items()
        if not any(name in reason for name in ('"group"', '"cooldown"', '"discipline ljf"'))
    }
    assert unnamed == {}


def test_no_named_mistake_is_offered(facts):
    without, *with_feature = facts["mistakes"]
    assert without > 0
    assert not any(with_feature)


def test_an_interval_would_carry_a_caveat(facts):
    assert facts["caveat"]


def test_the_file_format_follows_the_schema(facts):
    assert facts["reopened"] == [3, 0.5, 2]
    assert facts["validation"] == "group: 0 must be a whole number, 1 or more"


def test_only_a_file_with_a_new_key_has_a_new_format(facts):
    assert facts["formats"] == [1, 2, 2]


def test_a_network_claims_no_load(facts):
    text, result = facts["network"]
    assert "ρ" not in text
    assert result["bottleneck"] is None
    assert {(each["load"], each["stable"]) for each in result["stations"]} == {(None, None)}


def test_the_flags_follow_the_schema_and_claim_no_load(facts):
    result = facts["flags"]
    assert result["notes"] == [
        'Queuescope has no theory for this model with "group" and "warming".'
    ]
    assert (result["metrics"], result["load"], result["stable"]) == ({}, None, None)


def test_the_panel_follows_the_schema(facts):
    assert facts["panel"] == [["group", "warming"], "Stability is not known"]


def test_sweeps_follow_the_schema(facts):
    assert {"group", "cooldown", "warming-time", "warming-rate"} <= set(facts["sweeps"])
    assert "load" not in facts["sweeps"]
    assert facts["swept"] == [True, False]  # a group of 1 is the default, and so no feature


def test_find_follows_the_schema(facts):
    assert {"group", "cooldown"} <= set(facts["find"])


def test_a_field_without_a_default_is_not_a_feature_so_there_are_no_new_ones():
    required = {
        field.name
        for component in (Source, Station, CustomerClass)
        for field in fields(component)
        if field.default is MISSING
    }
    assert required == {"station", "arrival", "name", "service", "source", "priority", "weight"}


def test_the_shared_groups_of_features_are_closed():
    disciplines = [
        "lcfs",
        "siro",
        "lcfs-pr",
        "ps",
        "rr",
        "sjf",
        "srpt",
        "priority",
        "priority-pr",
        "gps",
        "wfq",
        "rr-slots",
    ]
    others = [
        "servers",
        "capacity",
        "patience",
        "population",
        "classes",
        "quantum",
        "stations",
        "routing",
        "delay",
    ]
    assert features.disciplines(*disciplines) | set(others) == features.CLASSIC
