"""A live run whose model can be changed while it runs."""

import threading
from dataclasses import replace

import numpy as np

from ..base.cancellation import checkpoint
from ..base.limits import MAX_CAPACITY
from ..engine.adapting import adapt, unit_ratio
from ..engine.handover import Handover
from ..engine.streams import HANDOVER, generator
from ..model import System
from ..stats.relaxation import warmup_for_backlog
from .changes import can_carry_on, change_text, runs_alike
from .live import AdvanceRequest, LiveRun, Snapshot, Takeover
from .past import Mark, Past, joined, thinned

MAX_CARRIED = MAX_CAPACITY
"""With more customers present, a change starts the run again, which saves time and memory."""
_FIRST_REPLICATION = 2**33
"""The least replication index of the random streams after a change, far above those of a study."""
_MAX_MARKS = 20


class EditableRun:
    """A series of `LiveRun`s, each of which takes over the customers of the one before.

    A request names the model that it wants, so the edits between two requests cost nothing. Any
    thread may make a request. One that is cancelled or fails leaves the earlier model running.
    """

    def __init__(self, seed: int) -> None:
        self._seed = seed
        self._live: LiveRun | None = None
        self._changes = 0
        self._marked: tuple[int, System] | None = None
        """The gesture of the latest mark, and the model from before that gesture."""
        self._lock = threading.Lock()

    def advance(self, system: System, request: AdvanceRequest, gesture: int = 0) -> Snapshot:
        """Change the model to `system` if it differs, and then advance as `LiveRun` does.

        Changes with the same number of `gesture`, such as those of one drag, share a mark.
        """
        with self._lock:
            checkpoint()  # a request that was cancelled while it waited must not undo a later one
            if self._live is None:
                self._live = LiveRun(system, self._seed)
            elif not runs_alike(self._live.system, system):
                if _carries_on(self._live, system):
                    self._live = self._successor(self._live, system, gesture)
                else:
                    self._live, self._changes, self._marked = LiveRun(system, self._seed), 0, None
                    request = replace(request, events=0)  # its `until` was on the old clock
            return self._live.advance(request)

    def advance_chunk(self) -> None:
        """Simulate the current model for a few milliseconds, without taking a snapshot."""
        with self._lock:
            if self._live:
                self._live.advance_chunk()

    def _successor(self, live: LiveRun, system: System, gesture: int) -> LiveRun:
        """Return a run of `system` that has taken over from `live`, which is not changed."""
        # The streams depend on the moment too, or one seed would give every rush the same luck.
        replication = _FIRST_REPLICATION + self._changes + live.events
        rng = generator(self._seed, replication, HANDOVER)
        handover = adapt(live.handover(), live.system, system, rng)
        ratio, earlier = unit_ratio(live.system, system), live.past
        marks = [Mark(time * ratio, text) for time, text in (earlier.marks if earlier else ())]
        began, base = handover.time, live.system
        is_same_instant = earlier is not None and earlier.time == live.clock
        if self._marked and (self._marked[0] == gesture or is_same_instant):
            began, base = marks.pop().time, self._marked[1]
        text = change_text(base, system)
        marks += [Mark(began, text)] if text else []
        scene, unsettled = live.scene(), live.unsettled_since
        times, counts = thinned(joined(live.whole_path(), (scene.path_times, scene.path_counts)))
        past = Past(
            time=handover.time,
            present=handover.present,
            arrivals=handover.arrivals,
            events=live.events,
            recent=tuple(replace(event, time=event.time * ratio) for event in scene.recent),
            latest_path=(scene.path_times * ratio, scene.path_counts),
            whole_path=(times * ratio, counts),
            marks=tuple(marks[-_MAX_MARKS:]),
            unsettled_since=began if unsettled is None else unsettled * ratio,
        )
        takeover = Takeover(past, handover, replication, _extra_warmup(handover, system))
        successor = LiveRun(system, self._seed, takeover)
        self._changes, self._marked = self._changes + 1, (gesture, base) if text else None
        return successor


def _carries_on(live: LiveRun, system: System) -> bool:
    """Return whether a run has begun, and its customers can be handed over to `system`."""
    if live.clock == 0 or live.overflowed or live.present > MAX_CARRIED:
        return False
    return can_carry_on(live.system, system)


def _extra_warmup(handover: Handover, system: System) -> float:
    """Return the arrivals that the customers of a handover add to the warm-up.

    A discipline can leave the long services behind, so the backlog is measured by its work too.
    """
    customers = handover.customers
    mean = np.array([each.service.mean for each in system.stations])[customers["station"]]
    backlog = max(len(customers), float((customers["remaining"] / mean).sum()))
    longest = float(customers["remaining"].max(initial=0))
    return warmup_for_backlog(system, backlog + len(handover.travelling), longest)
