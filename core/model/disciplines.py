"""The table of disciplines, which the file format, the panel and the sweeps read."""

from dataclasses import dataclass

from ..base.errors import InputError, quoted, suggestion


@dataclass(frozen=True)
class Discipline:
    name: str
    title: str
    rule: str
    interrupts: bool = False
    """Whether a service may be stopped or slowed once it has begun."""
    shares: bool = False
    """Whether it serves several at once on one server, so that nobody quite waits."""
    sees_sizes: bool = False
    by_class: str = ""
    """The key of a class that it goes by."""
    has_quantum: bool = False
    one_server: bool = False
    may_idle: bool = False

    @property
    def keys(self) -> tuple[str, ...]:
        """The scenario keys that this discipline goes by."""
        return tuple(filter(None, ["quantum" * self.has_quantum, self.by_class]))

    @property
    def allows_patience(self) -> bool:
        """Patience ends when service begins, so it needs a line in which newcomers wait."""
        return not self.shares and self.name not in ("wfq", "lcfs-pr")


# fmt: off
DISCIPLINES = {each.name: each for each in (
    Discipline("fcfs", "First come, first served", "First come, first served"),
    Discipline("lcfs", "Last come, first served", "A free server takes the latest arrival"),
    Discipline("siro", "Random order", "A free server takes one of those waiting at random"),
    Discipline("lcfs-pr", "Last come, preemptive",
               "An arrival takes the server of the earliest in service, who later resumes",
               interrupts=True),
    Discipline("ps", "Processor sharing",
               "All present share the servers equally, none getting more than one",
               interrupts=True, shares=True),
    Discipline("rr", "Round robin",
               "Each is served for at most a quantum, and then goes to the back",
               interrupts=True, has_quantum=True),
    Discipline("sjf", "Shortest job first", "A free server takes the shortest job",
               sees_sizes=True),
    Discipline("srpt", "Shortest remaining (SRPT)",
               "Those with the least service left are served, interrupting the others",
               interrupts=True, sees_sizes=True),
    Discipline("priority", "Priority",
               "A free server takes the earliest of the most urgent class", by_class="priority"),
    Discipline("priority-pr", "Priority, preemptive",
               "A more urgent class interrupts a less urgent one, which later resumes",
               interrupts=True, by_class="priority"),
    Discipline("gps", "Weighted sharing (GPS)",
               "The classes present share the server by weight, each serving its earliest",
               interrupts=True, shares=True, by_class="weight", one_server=True),
    Discipline("wfq", "Fair queueing (WFQ)",
               "A free server takes whoever weighted sharing would finish first",
               sees_sizes=True, by_class="weight", one_server=True),
    Discipline("rr-slots", "Round robin, fixed slots",
               "Each class in turn owns the server for its weight times the quantum, used or not",
               interrupts=True, by_class="weight", has_quantum=True, one_server=True,
               may_idle=True),
)}
# fmt: on
_ALIASES = {"fifo": "fcfs", "lifo": "lcfs", "lifo-pr": "lcfs-pr", "random": "siro", "ros": "siro"}
_ALIASES |= {"round-robin": "rr", "tdm": "rr-slots", "fq": "wfq", "spt": "sjf"}


def read_discipline(typed: object) -> Discipline:
    word = str(typed).strip().lower().replace("_", "-").replace(" ", "-")
    if (name := _ALIASES.get(word, word)) not in DISCIPLINES:
        raise InputError(f"{quoted(typed)} is not known; {suggestion(word, DISCIPLINES)}")
    return DISCIPLINES[name]
