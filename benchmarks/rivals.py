"""M/M/m in other simulators, written as their manuals write it. Each returns its estimate of L."""

import random
from collections.abc import Iterator
from functools import cache
from typing import Any

import ciw
import simpy

try:
    import cimba
except ImportError:  # it has no wheel for some systems
    cimba = None


def in_simpy(rate: float, servers: int, until: float, seed: int) -> float:
    environment, rng, stays = simpy.Environment(), random.Random(seed), []
    desks = simpy.Resource(environment, servers)
    warmup = until / 10

    def customer() -> Iterator[Any]:
        came = environment.now
        with desks.request() as turn:
            yield turn
            yield environment.timeout(rng.expovariate(1))
        if environment.now > warmup:
            stays.append(environment.now - came)

    def source() -> Iterator[Any]:
        while True:
            yield environment.timeout(rng.expovariate(rate))
            environment.process(customer())

    environment.process(source())
    environment.run(until)
    return sum(stays) / (until - warmup)


def in_ciw(rate: float, servers: int, until: float, seed: int) -> float:
    ciw.seed(seed)
    run = ciw.Simulation(
        ciw.create_network(
            arrival_distributions=[ciw.dists.Exponential(rate)],
            service_distributions=[ciw.dists.Exponential(1)],
            number_of_servers=[servers],
        )
    )
    run.simulate_until_max_time(until)
    records = (each for each in run.get_all_records() if each.exit_date > until / 10)
    return sum(each.exit_date - each.arrival_date for each in records) / (0.9 * until)


if cimba:

    class Desks(cimba.Model):
        gap: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
        service: cimba.Input[float] = cimba.inputs.dist.exponential(mean=1)
        line: cimba.Container
        waiting: cimba.Output[float]

        @cimba.process
        def arrivals(self) -> None:
            while True:
                cimba.hold(self.gap.next())
                self.line.put(1)

        @cimba.on_end
        def measure(self) -> None:
            self.waiting = self.line.mean_level()


@cache
def _with_servers(servers: int) -> Any:
    class Served(Desks):
        @cimba.process(copies=servers)
        def server(self) -> None:
            while True:
                self.line.get(1)
                cimba.hold(self.service.next())

    return Served


def in_cimba(rate: float, servers: int, until: float, seed: int) -> float:
    """It measures the line alone, so the busy servers are added as `rate`."""
    model = _with_servers(servers)()
    model.gap = cimba.inputs.dist.exponential(mean=1 / rate)
    window = cimba.Window(warmup=until / 10, duration=0.9 * until)
    results = cimba.Experiment(model, replications=1, window=window, seed=seed).run()
    return float(results[model].waiting.values.mean()) + rate
