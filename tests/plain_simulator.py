"""A slow, obvious G/G/m/K simulator in exact arithmetic, to compare the FCFS kernel with."""

from collections import Counter, deque
from fractions import Fraction
from itertools import accumulate, pairwise
from math import inf


def replay(interarrivals, services, servers=1, capacity=inf):
    """Return each customer's (arrival, start, departure), or None for a lost customer."""
    arrivals = deque(enumerate(accumulate(interarrivals)))
    times, waiting, serving = [None] * len(interarrivals), deque(), []
    while arrivals or serving:
        if serving and (not arrivals or min(serving) <= arrivals[0][1]):
            now = min(serving)
            serving.remove(now)
        else:
            customer, now = arrivals.popleft()
            if len(waiting) + len(serving) < capacity:
                waiting.append((customer, now))
        if waiting and len(serving) < servers:
            customer, arrival = waiting.popleft()
            serving.append(now + services[customer])
            times[customer] = (arrival, now, serving[-1])
    return times


def measure(interarrivals, services, servers=1, capacity=inf):
    """Return the metrics, π_n and the arrivals who found each n, straight from their definitions.

    The time averages run up to the last arrival.
    """
    times = replay(interarrivals, services, servers, capacity)
    arrivals, visits = list(accumulate(interarrivals)), [visit for visit in times if visit]
    end, count = arrivals[-1], len(interarrivals)
    event_times = sorted({0, end, *(time for visit in visits for time in visit if time < end)})
    pi, work = Counter(), 0
    for start, stop in pairwise(event_times):
        middle, fraction = Fraction(start + stop) / 2, Fraction(stop - start) / end
        present = [visit for visit in visits if visit[0] < middle < visit[2]]
        pi[len(present)] += fraction
        work += fraction * sum(leaves - max(starts, middle) for _, starts, leaves in present)
    present_at_arrival = [
        sum(1 for visit in times[:customer] if visit and visit[2] > arrivals[customer])
        for customer in range(count)
    ]

    def mean(function):
        return sum(fraction * function(n) for n, fraction in pi.items())

    in_system, waiting = mean(lambda n: n), mean(lambda n: max(n - servers, 0))
    delayed = sum(
        1 for n, visit in zip(present_at_arrival, times, strict=True) if visit and n >= servers
    )
    metrics = {
        "L": in_system,
        "Lq": waiting,
        "var_L": mean(lambda n: (n - in_system) ** 2),
        "var_Lq": mean(lambda n: (max(n - servers, 0) - waiting) ** 2),
        "W": sum(leaves - arrives for arrives, _, leaves in visits) / len(visits),
        "Wq": sum(starts - arrives for arrives, starts, _ in visits) / len(visits),
        "p0": pi[0],
        "p_wait": delayed / len(visits),
        "p_loss": 1 - len(visits) / count,
        "busy_servers": mean(lambda n: min(n, servers)),
        "throughput": sum(1 for visit in times[:-1] if visit and visit[2] <= end) / end,
        "L_arrival": sum(present_at_arrival) / count,
        "workload": work,
    }
    return {key: float(value) for key, value in metrics.items()}, pi, Counter(present_at_arrival)
