"""Edits of a chain's document."""

import pytest

from queuescope import InputError, Scenario
from queuescope.core.document.chain_editing import TypedChain, empty_chain, with_pasted_matrix

MACHINE = {
    "start": "down",
    "chain": {
        "states": ["up", "down", "spare"],
        "matrix": [[-3, 1, 2], [4, -4, 0], ["1/2", 0, ""]],
        "rewards": {"cost": {"down": 5, "spare": 1}},
    },
}


def test_a_matrix_written_as_transitions_is_the_same_chain():
    document = TypedChain.of(MACHINE).written_into(MACHINE)
    assert "matrix" not in document["chain"]
    assert Scenario.from_dict(document) == Scenario.from_dict(MACHINE)


def test_a_renamed_state_keeps_its_transitions_its_rewards_and_the_start():
    names = {"up": "up", "down": "broken", "spare": "spare"}
    document = TypedChain.of(MACHINE).with_states_renamed(names).written_into(MACHINE)
    new, old = Scenario.from_dict(document).chain, Scenario.from_dict(MACHINE).chain
    assert new.states == ("up", "broken", "spare")
    assert (new.transitions, new.rewards, new.start) == (old.transitions, old.rewards, 1)


def test_a_removed_state_takes_its_transitions_its_rewards_and_the_start_along():
    chain = TypedChain.of(MACHINE).with_states_renamed({"up": "up", "spare": "spare"})
    assert chain == TypedChain(
        ("up", "spare"), {("up", "spare"): 2, ("spare", "up"): "1/2"}, {"cost": {"spare": 1}}
    )


@pytest.mark.parametrize(
    ("text", "states", "is_discrete"),
    [
        ("\tsun\train\nsun\t0,9\t0,1\nrain\t0.5\t0.5\n", ("sun", "rain"), True),
        ("-1\t1\n2\t-2", ("up", "down"), False),
        ("0 1 0 0\n0 0 1 0\n0 0 0 1\n1 0 0 0", ("up", "down", "spare", "s3"), False),
    ],
)
def test_a_pasted_matrix_sets_the_states_and_the_kind_of_time(text, states, is_discrete):
    chain = Scenario.from_dict(with_pasted_matrix(MACHINE, text)).chain
    assert (chain.states, chain.is_discrete) == (states, is_discrete)


@pytest.mark.parametrize(
    ("text", "place"),
    [
        ("0\t-1\n2\t0", ("transition", ("s0", "s1"))),
        ("0.5\t0.5\n0.6\t0.6", ("row", ("s1",))),
        ("-1\t1\n2\t-3", ("row", ("s1",))),
    ],
)
def test_an_error_is_traced_to_its_entry_or_its_row(text, place):
    document = with_pasted_matrix(empty_chain(), text)
    with pytest.raises(InputError) as raised:
        Scenario.from_dict(document)
    assert TypedChain.of(document).place_of(raised.value) == place
