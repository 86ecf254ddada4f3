"""The rate or the probability of one transition of a Markov chain, as a parameter to vary."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...core import Scenario
from ...core.base.tables import Table
from ...core.document.chains import read_state_name
from ...core.model import Chain
from .parameter import ParameterValue, SweepParameter, SweepStage

_MAX_OFFERED = 500


@dataclass(frozen=True)
class TransitionParameter(SweepParameter):
    """A transition, named as in "up->down". In discrete time the rest of its row stays put."""

    source: int = field(kw_only=True)
    target: int = field(kw_only=True)

    @property
    def stage(self) -> SweepStage:
        return SweepStage.SHAPE

    @property
    def short_label(self) -> str:
        return self.base_name.replace("->", " → ")

    def document_with(self, scenario: Scenario, value: ParameterValue) -> Table:
        document: Table = scenario.to_dict() | {"time_unit": scenario.time_unit}
        chain = scenario.chain
        assert chain
        table, source = document["chain"], self.source
        if "matrix" in table:
            row = list(table["matrix"][source])
            row[source], row[self.target] = 0, value
            table["matrix"][source] = row
            return document
        pair = [chain.states[source], chain.states[self.target]]
        dropped = [pair, *[[pair[0]] * 2] * chain.is_discrete]
        kept = [x for x in table["transitions"] if [*map(read_state_name, x[:2])] not in dropped]
        table |= {"states": list(chain.states), "transitions": [*kept, [*pair, value]]}
        return document


def transition_parameters(chain: Chain) -> Iterator[TransitionParameter]:
    """Yield a parameter for each of the first transitions between two different states."""
    stays = {source: rate for source, target, rate in chain.transitions if source == target}
    for source, target, rate in chain.transitions[:_MAX_OFFERED]:
        if source == target:
            continue
        first, second = chain.states[source], chain.states[target]
        highest = min(2 * rate, rate + stays.get(source, 0)) if chain.is_discrete else 2 * rate
        yield TransitionParameter(
            f"{first}->{second}",
            f"{'probability' if chain.is_discrete else 'rate'} from {first} to {second}",
            "number" if chain.is_discrete else "rate",
            f"{float(rate / 2):.6g}:{float(highest):.6g}",
            source=source,
            target=target,
        )


def with_plain_arrow(name: str) -> str:
    """Return the name of a transition with "->" for its arrow, and without quotes."""
    return re.sub(r"\s*(->|→)\s*", "->", name.strip()).replace('"', "")
