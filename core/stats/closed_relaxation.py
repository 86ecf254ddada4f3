"""How long the closed classes of a network remember their state, counted in cycles and arrivals.

The jobs that are not elsewhere are at the busiest station, so that station's queue changes only as
fast as the others do. Each of those is taken as Brownian motion around its rough length.
"""

import numpy as np

from ..model import Floats, GeneralNetwork

_SCV_RANGE = 0.01, 50.0


def _changing_queues(network: GeneralNetwork) -> tuple[Floats, Floats]:
    """Return each station's rough queue, and the arrivals and cycles in all for each of its visits.

    The longest queue of a station without open classes counts as 0, or with several closed classes
    as its square root.
    """
    rough = network.rough
    queues, is_closed = rough.waiting.copy(), np.isfinite(network.most_at)
    if is_closed.any() and len(network.closed_classes) == 1:
        queues[np.argmax(queues * is_closed)] = 0
    elif is_closed.any():  # several classes can each have a bottleneck, and trade places there
        longest = int(np.argmax(queues * is_closed))
        queues[longest] = min(queues[longest], np.sqrt(queues[longest]))
    has_jobs = [any(x.stops[i] for x in network.closed_classes) for i in range(len(queues))]
    return queues * has_jobs, network.repeat_visits * network.customer_rate / rough.rates.sum(
        axis=0
    )


def closed_relaxation(network: GeneralNetwork) -> float:
    """Return the relaxation time of the closed classes, or 0 if there are none."""
    if not network.jobs:
        return 0.0
    queues, per_visit = _changing_queues(network)
    scvs = np.clip([each.scv for each in network.sampled_times.values()], *_SCV_RANGE)
    of_all_classes = min(max(queue.service.scv for queue in network.queues), _SCV_RANGE[1])
    highest = max(float(scvs.max()), of_all_classes, 1)
    mean = float(scvs.mean()) if network.is_random else 1
    limit = np.where(np.isfinite(network.most_at), network.jobs, np.inf)
    spread = np.maximum(np.minimum(queues * highest, limit) ** 2 / highest, queues**2 / mean)
    cycles = max(
        (each.jobs or 0) / rate
        for each, rate in zip(network.job_classes, network.rough.throughputs.tolist(), strict=True)
    )
    one_cycle = cycles * network.customer_rate * max(highest, 1 / mean / 8)
    return float(4 * (spread + queues * highest) @ per_visit) + one_cycle


def closed_settling(network: GeneralNetwork) -> float:
    """Return the time that the jobs need to spread out from the station where they all begin."""
    if not network.jobs:
        return 0.0
    queues, per_visit = _changing_queues(network)
    return float(3 * network.jobs * (np.minimum(queues, network.jobs) * per_visit).max())
