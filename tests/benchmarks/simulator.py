"""Our simulator beside Ciw, which is also an outside check on the exact means."""

import time

import ciw
import numpy as np

from priooh import Chances, Erlang, Exponential, Geometric, JobClass, Model, Uniform
from tests.benchmarks.timing import best, report

RULES = {"resume": "pause-resume", "restart": "repeat-identical", "resample": "repeat-different", False: "none"}
RATES = {"a": 0.1, "b": 0.15, "c": 0.1}
JOBS = 300_000


def with_ciw(option, batches=None):
    """Each class's mean response time and its standard error, and the jobs simulated each second."""
    batches = batches or dict.fromkeys(RATES, ciw.dists.Deterministic(1))
    means = {name: law.mean for name, law in batches.items()}
    network = ciw.create_network(
        arrival_distributions={name: [ciw.dists.Exponential(rate / means[name])] for name, rate in RATES.items()},
        batching_distributions={name: [law] for name, law in batches.items()},
        service_distributions={
            "a": [ciw.dists.Exponential(1)],
            "b": [ciw.dists.Erlang(2, 2)],
            "c": [ciw.dists.Uniform(0.5, 2)],
        },
        number_of_servers=[1],
        priority_classes=({"a": 0, "b": 1, "c": 2}, [option]),
    )
    ciw.seed(1)
    simulation, start = ciw.Simulation(network), time.perf_counter()
    simulation.simulate_until_max_customers(JOBS)
    speed = JOBS / (time.perf_counter() - start)
    records = sorted(simulation.get_all_records(only=["service"]), key=lambda r: r.arrival_date)[1000:]
    found = {}
    for name in RATES:
        times = [r.exit_date - r.arrival_date for r in records if r.customer_class == name]
        parts = [part.mean() for part in np.array_split(np.array(times), 30)]
        found[name] = np.mean(parts), np.std(parts, ddof=1) / np.sqrt(30)
    return found, speed


def main():
    sizes = {"a": Exponential(mean=1), "b": Erlang(shape=2, mean=1), "c": Uniform(0.5, 2)}
    for option, rule in RULES.items():
        model = Model(JobClass(name, rate, sizes[name], rule) for name, rate in RATES.items())
        found, theirs = with_ciw(option)
        gap = max(abs(mean - float(model.response_time(name).mean())) / error for name, (mean, error) in found.items())
        ours = JOBS / best(lambda m=model: m.simulate(JOBS, seed=1, warmup=0), 3)
        report(f"{rule}: Ciw's means against the exact ones", f"within {gap:.1f} standard errors", "3.5", gap < 3.5)
        report(
            "  jobs a second", f"ours {ours:,.0f}, Ciw {theirs:,.0f}: {ours / theirs:.0f}×", "10×", ours >= 10 * theirs
        )
    laws = {"a": Geometric(mean=2.5), "b": 2, "c": Chances([0.5, 0.2, 0.3])}
    theirs = ciw.dists.Geometric(0.4), ciw.dists.Deterministic(2), ciw.dists.Pmf([1, 2, 3], [0.5, 0.2, 0.3])
    for option in ("resume", "restart", False):
        model = Model(
            JobClass(name, rate, sizes[name], RULES[option], batch=laws[name]) for name, rate in RATES.items()
        )
        found = with_ciw(option, dict(zip(RATES, theirs, strict=True)))[0]
        gap = max(abs(mean - float(model.response_time(name).mean())) / error for name, (mean, error) in found.items())
        report(f"{RULES[option]}, with batches", f"within {gap:.1f} standard errors", "3.5", gap < 3.5)
