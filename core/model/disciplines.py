"""The table of disciplines, which the file format, the panel and the sweeps read."""

from dataclasses import dataclass

from ..base.errors import InputError, quote, suggestion


@dataclass(frozen=True)
class Discipline:
    """One service discipline: its names, and the properties that theory and simulation go by."""

    name: str
    """The name in a scenario file."""
    title: str
    """The name in a menu."""
    description: str
    """A sentence for users that says who is served next."""
    interrupts: bool = False
    """Whether a service may be stopped or slowed once it has begun."""
    shares: bool = False
    """Whether several customers share a server at once, so that nobody waits in a line."""
    sees_sizes: bool = False
    """Whether the order of service depends on the customers' service times."""
    by_class: str = ""
    """The key by which it ranks the classes: "priority", "weight", or "" if it ignores them."""
    has_quantum: bool = False
    has_cutoffs: bool = False
    """Whether it ranks the customers by the number of cutoffs below their service times."""
    one_server: bool = False
    """Whether it is defined only for a single server."""
    may_idle: bool = False
    """Whether the server can be idle while customers wait."""

    @property
    def keys(self) -> tuple[str, ...]:
        """Those of the keys "quantum", "cutoffs", "priority" and "weight" that it uses."""
        keys = ["quantum" * self.has_quantum, "cutoffs" * self.has_cutoffs, self.by_class]
        return tuple(filter(None, keys))

    @property
    def allows_patience(self) -> bool:
        """Whether customers may abandon under this discipline.

        Patience ends when service begins, so it needs a line in which new arrivals wait.
        """
        return not self.shares and self.name not in ("wfq", "lcfs-pr")


# fmt: off
DISCIPLINES = {each.name: each for each in (
    Discipline("fcfs", "First come, first served", "First come, first served"),
    Discipline("lcfs", "Last come, first served", "A free server takes the latest arrival"),
    Discipline("siro", "Random order", "A free server takes a waiting customer at random"),
    Discipline("lcfs-pr", "Last come, preemptive",
               "An arrival interrupts the earliest customer in service, who later resumes",
               interrupts=True),
    Discipline("ps", "Processor sharing",
               "All customers share the servers equally, and none gets more than one server",
               interrupts=True, shares=True),
    Discipline("rr", "Round robin",
               "Each customer is served for at most a quantum, and then rejoins the line",
               interrupts=True, has_quantum=True),
    Discipline("sjf", "Shortest job first", "A free server takes the shortest job",
               sees_sizes=True),
    Discipline("srpt", "Shortest remaining (SRPT)",
               "The customers with the least service left are served, interrupting others",
               interrupts=True, sees_sizes=True),
    Discipline("size-priority", "Priority by size",
               "Jobs up to a cutoff go before longer ones, and otherwise in order of arrival",
               sees_sizes=True, has_cutoffs=True),
    Discipline("size-priority-pr", "Priority by size, preemptive",
               "Jobs up to a cutoff interrupt longer ones, which later resume",
               interrupts=True, sees_sizes=True, has_cutoffs=True),
    Discipline("priority", "Priority",
               "A free server takes the earliest customer of the most urgent class",
               by_class="priority"),
    Discipline("priority-pr", "Priority, preemptive",
               "A more urgent class interrupts a less urgent one, which later resumes",
               interrupts=True, by_class="priority"),
    Discipline("gps", "Weighted sharing (GPS)",
               "The classes present share the server by weight, each in order of arrival",
               interrupts=True, shares=True, by_class="weight", one_server=True),
    Discipline("wfq", "Fair queueing (WFQ)",
               "A free server takes the customer who would finish first under weighted sharing",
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
    """Return the discipline with this name or alias, or raise an InputError."""
    word = str(typed).strip().lower().replace("_", "-").replace(" ", "-")
    if (name := _ALIASES.get(word, word)) not in DISCIPLINES:
        raise InputError(f"{quote(typed)} is not known; {suggestion(word, DISCIPLINES)}")
    return DISCIPLINES[name]
