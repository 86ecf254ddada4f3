"""The panel's sections for rates by state, balking, batches, speeds and absent servers."""

import json

import numpy as np
import pytest
from pydantic import TypeAdapter
from queues import exponential, network, station

from queuescope import Scenario
from queuescope.core.document.restructuring import multiplied_rates
from queuescope.core.model.distributions.phase_type import Erlang
from queuescope.gui.panel.document import Document
from queuescope.gui.panel.parameters import ParameterPanel
from queuescope.gui.panel.problems import pending_text, problem_of
from queuescope.gui.studies.captions import shared_description
from queuescope.gui.window.session import TabState

QUEUE = {"time_unit": "min", "arrival": exponential("40 per hour"), "service": exponential(5)}
FEATURES = {key: key for key in ("arrival.by_state", "service.by_state", "join", "speeds")}
FEATURES |= {"setup": "setup", "vacation": "vacation"}
FEATURES |= {"arrival.batch": "batch", "failures.up": "failures"}


@pytest.fixture(scope="module")
def shown(qapp):
    document = Document(QUEUE)
    panel = ParameterPanel(document)
    panel.show()
    yield document, panel
    panel.close()


@pytest.fixture
def document(shown):
    shown[0].edit(QUEUE)
    shown[0].choose_part(0)
    return shown[0]


@pytest.fixture
def panel(shown, document):
    return shown[1]


@pytest.mark.parametrize("key", FEATURES)
def test_a_feature_is_added_valid_and_removing_it_gives_the_queue_back(panel, document, key):
    document.edit(QUEUE | ({"servers": 2} if key == "speeds" else {}))
    before = document.scenario.system
    panel.add.apply(key)
    assert FEATURES[key] in document.scenario.system.features
    panel.optional[key].heading.remove.click()
    assert (document.scenario.system, panel.optional[key].isVisible()) == (before, False)
    document.undo_stack.undo()
    assert panel.optional[key].isVisible()


@pytest.mark.parametrize("parts", ["classes", "stations"])
def test_the_features_survive_parts_and_another_time_unit(panel, document, parts, choose):
    for key in ("arrival.by_state", "arrival.batch", "join", "setup", "vacation", "failures.up"):
        panel.add.apply(key)
    before = document.scenario.system
    choose(panel.time_unit, "h")
    panel.add.apply(parts)
    assert document.scenario.system.queues[0].state_rates.from_outside(np.arange(2.0)) == (
        pytest.approx([80, 40])
    )
    document.choose_part(0)
    panel.parts.heading.remove.click()
    choose(panel.time_unit, "min")
    assert document.scenario.system == before


def test_a_batch_survives_another_distribution_and_keeps_its_mean_in_every_form(
    panel, document, choose
):
    panel.add.apply("arrival.batch")
    section = panel.optional["arrival.batch"]
    section.fields[""].edit.textEdited.emit("3")
    choose(panel.arrival.family, Erlang)
    for form, second_moment in (("geometric", 15), ("listed", 29 / 3), ("fixed", 9)):
        choose(section.form, form)
        batch = document.scenario.system.source.batch
        assert (batch.mean, batch.moment(2)) == (3, pytest.approx(second_moment))
    assert "customers come at 2/min" in section.note.text()


def test_the_chart_shows_where_a_list_starts_and_that_its_last_value_repeats(panel, document):
    panel.add.apply("service.by_state")
    section = panel.optional["service.by_state"]
    section.field.edit.textEdited.emit("60/h; 3")
    assert section.chart.values == {1: 1, 2: 3, 3: 3, 4: 3, 5: 3}
    assert not panel.service.scale.isVisible()
    assert panel.summary.load.text() == ""


def test_balking_is_stable_above_a_load_of_1(panel, document):
    document.edit(QUEUE | {"arrival": exponential(10), "join": "1/(n+1)"})
    assert (panel.summary.load.text(), panel.verdict.text()) == ("ρ = 2", "Stable, since some balk")
    panel.optional["join"].field.edit.textEdited.emit("1; 0.6")
    assert panel.verdict.text() == "Overloaded: no steady state"


def test_a_refused_feature_is_disabled_with_its_reason(panel, document):
    document.edit(QUEUE | {"servers": 2})
    panel.add.click()
    panel.add.list.close()
    action = next(each for each in panel.add.list.actions() if each.data() == "setup")
    assert not action.isEnabled()
    assert "Setup cannot go with several servers" in action.toolTip()


@pytest.mark.parametrize("other", [*FEATURES, "population", "classes"])
def test_no_refusal_speaks_of_the_keys_of_a_file(panel, document, other):
    document.edit(QUEUE | {"servers": 2})
    panel.add.apply(other)
    panel.add.click()
    panel.add.list.close()
    tips = [each.toolTip() for each in panel.add.list.actions() if each.data() in FEATURES]
    assert not [tip for tip in tips if "_" in tip or "[[" in tip or "does not go" in tip]


def test_a_feature_goes_to_the_chosen_station(panel, document):
    document.edit(
        network(station(exponential(5), exponential(1), q2=1), station(exponential(5))).to_dict()
    )
    document.choose_part(1)
    panel.add.apply("failures.up")
    panel.optional["failures.up"].editors["failures.repair"].scale.edit.textEdited.emit("3")
    repairs = [each.repair and each.repair.mean for each in document.scenario.system.stations]
    assert repairs == [None, 3]


@pytest.mark.parametrize(
    ("change", "request_text"),
    [
        ({"join": "1/(n+"}, "Finish the probability of joining"),
        ({"speeds": "1; 0."}, "Finish the server speeds"),
        ({"arrival": exponential(1) | {"batch": {"mean": ""}}}, "Type the mean batch size"),
        ({"failures": {"up": exponential(1), "repair": exponential("")}}, "Type the repair rate"),
    ],
)
def test_a_half_typed_value_gets_a_prompt_and_can_be_stored(change, request_text):
    assert pending_text(Document(QUEUE | change)) == request_text
    stored = json.dumps({"table": QUEUE | change})
    assert TypeAdapter(TabState).validate_json(stored).table == QUEUE | change


def test_stored_failures_without_a_repair_are_refused():
    stored = json.dumps({"table": QUEUE | {"failures": {"up": exponential(1)}}})
    with pytest.raises(ValueError, match="must be a table"):
        TypeAdapter(TabState).validate_json(stored)


@pytest.mark.parametrize("typed", ["4/(n+1)", "4*n + 2", "4/2^n per h", "6/s; 3", [4, "2/s"], "3"])
def test_half_a_rate_by_state_is_half_in_every_state(typed):
    whole, half = (
        Scenario.from_dict(QUEUE | {"arrival": {"by_state": each}}).system.source.arrival_by_state
        for each in (typed, multiplied_rates(typed, 0.5, ()))
    )
    assert half.over(range(5)) == pytest.approx(whole.over(range(5)) / 2)


def test_a_caption_states_a_rate_by_state_and_neither_a_mean_nor_a_load():
    text = shared_description([Scenario.from_dict(QUEUE | {"arrival": {"by_state": "4/(n+1)"}})])
    assert "4/(n+1) = 4, 2, 1.333" in text
    assert "ρ" not in text
    assert "time between arrivals" not in text


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ("1.25 s; 2.5 s", "2; 1 here, and 2.5 s"),
        ("20/h; 1 min; 2 min", "1; 3; 1.5 here, and 20/h"),
    ],
)
def test_times_or_rates_typed_as_speeds_get_the_speeds_to_type(typed, advice):
    assert advice in problem_of(Document(QUEUE | {"speeds": typed})).text
