"""The example lines of the problem sheet for queues and networks, with places for numbers."""

from typing import NamedTuple

from ....core.model import GeneralNetwork, System

PROBABILITY = "probability chance fraction percent likelihood often"
_PRESENT = "inside system present customers number people"
_JOBS = "users terminals customers clients population multiprogramming"


class Template(NamedTuple):
    """An example with places for a count {n}, a time {t}, a fraction {p} and two costs.

    In a network it may also name a {station}, a class as {own}, and that class at the station.
    """

    text: str
    meaning: str
    words: str = ""
    """Further words by which a user may look for it."""
    is_shown: bool = False
    """Whether it is among the few that are offered before anything is typed."""


# fmt: off
_TEMPLATES = (
    Template("Lq", "mean number waiting", "average queue length line expected", True),
    Template("P(N > {n})", "probability of more than {n} in the system",
             f"{PROBABILITY} {_PRESENT} over", True),
    Template("P(Wq > {t})", "probability of waiting over {t}",
             f"{PROBABILITY} longer more than delay", True),
    Template("p95(W)", "time in the system that 95% stay within", "percentile quantile", True),
    Template("cost = {a}*m + {b}*{L}", "cost of {a} a server and {b} a customer {where}",
             "total hourly price", True),
    Template("cheapest servers for {a}*m + {b}*{L}",
             "servers with the least cost, at {a} each and {b} a customer {where}",
             "number tellers agents minimize minimum optimal best how many", True),
    Template("fewest servers so that Wq < {t}", "servers needed for a target",
             "tellers agents minimum smallest least how many find", True),
    Template("E(N at {t})", "mean number present after {t}", "expected transient start", True),
    Template("P(N = {n})", "probability of exactly {n} in the system",
             f"{PROBABILITY} {_PRESENT} state"),
    Template("P(Nq = 0)", "probability that nobody is waiting", f"{PROBABILITY} no one queue"),
    Template("1 - utilization", "probability that a given server is idle",
             f"{PROBABILITY} teller agent free"),
    Template("P(N < m)", "probability that at least one server is idle",
             f"{PROBABILITY} teller agent free"),
    Template("P(N >= m)", "probability that all servers are busy",
             f"{PROBABILITY} tellers agents every"),
    Template("P(arrivals({t}) = {n})", "probability of {n} arrivals in {t}",
             f"{PROBABILITY} poisson"),
    Template("p90(N)", "places that hold everybody 90% of the time", "percentile chairs seats"),
    Template("E(Nq | Nq > 0)", "mean number waiting, when there is a queue",
             "conditional nonempty given"),
    Template("time_to(N = {n})", "mean time until {n} are present", "first passage"),
    Template("fewest servers so that {p} within {t}", "servers needed for a service level",
             "tellers agents how many find"),
    Template("smallest capacity so that p_loss < 1%", "room needed to lose few",
             "buffer size blocking find"),
    Template("find service rate so that W = {t}", "how fast the service must be", "speed"),
    Template("greatest arrival rate so that Wq < {t}", "heaviest traffic within a target",
             "largest maximum load find"),
    Template("maximize {b}*throughput - {a}*m over servers", "servers with the greatest profit",
             "revenue best optimal"),
)
_OF_CLOSED_NETWORKS = (
    Template("{own}throughput", "cycles completed per unit of time",
             "system transactions requests rate", True),
    Template("{own}W", "mean response time, without the thinking", "average cycle", True),
    Template("{station}.utilization", "how busy {station} is", "bottleneck device", True),
    Template("{station}.{own}residence", "time at {station} over all the visits of a cycle",
             "device total", True),
    Template("P({station}.N = 0)", "probability that {station} is empty",
             f"{PROBABILITY} idle nobody marginal", True),
    Template("most {own}jobs so that {own}W <= {t}", "most jobs within a response time",
             f"{_JOBS} largest maximum how many support find", True),
    Template("knee", "number of jobs at which the network saturates",
             f"{_JOBS} saturation point asymptotic bounds", True),
    Template("fewest {station}.servers so that {own}W <= {t}", "servers needed for a target",
             "processors minimum smallest least how many find", True),
    Template("throughput_bound", "asymptotic upper bound on the throughput", "maximum limit"),
    Template("W_bound", "asymptotic lower bound on the response time", "minimum limit"),
    Template("{own}jobs - {own}L", "mean number of jobs that are thinking", f"{_JOBS} average"),
    Template("{own}W + {own}think_time", "mean time of a whole cycle, with the thinking", "round"),
    Template("P({station}.N > {n})", "probability of more than {n} at {station}",
             f"{PROBABILITY} {_PRESENT} over"),
    Template("P({station}.Wq > {t})", "probability that a visit to {station} waits over {t}",
             f"{PROBABILITY} longer more than delay"),
    Template("p95({own}W)", "response time that 95% stay within", "percentile quantile"),
    Template("greatest {station}.{own}demand so that {own}W <= {t}",
             "how much work {station} may have", "faster speed upgrade largest find"),
    Template("shortest {own}think_time so that {own}W <= {t}", "think time needed for a target",
             "smallest least find"),
    Template("maximize {own}throughput/{own}W over {own}jobs", "jobs with the greatest power",
             f"{_JOBS} best optimal"),
)
_OF_CLASSES = (
    Template("{own}W", "mean time of this class in the network", "average response", True),
    Template("{station}.{own}L", "mean number of this class at {station}", _PRESENT, True),
)
# fmt: on


def templates_for(system: System) -> tuple[Template, ...]:
    """Return the templates that may suit a system."""
    if not isinstance(system, GeneralNetwork):
        return _TEMPLATES
    general = _OF_CLOSED_NETWORKS if system.jobs else _TEMPLATES
    of_classes = _OF_CLASSES[bool(system.jobs) :] if system.job_classes[0].name else ()
    return (*of_classes, *general) if not system.jobs else (*general, *of_classes)
