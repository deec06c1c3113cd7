"""Percentiles by inversion, beside simulation."""

import tempfile
from pathlib import Path

import numpy as np

import priooh
from tests.benchmarks.timing import best, report
from tests.support.models import reference


def p99(model):
    return [model.response_time(c.name).quantile(0.99) for c in model.classes]


def jobs_for_one_percent(model):
    """The run length at which every class's 95% interval reaches ±1%, scaled from a long run."""
    pilot = model.simulate(5_000_000, seed=1)
    estimates = [pilot.response_time(c.name).quantile(0.99) for c in model.classes]
    return int(5_000_000 * max(((e.high - e.low) / 2 / e.value / 0.01) ** 2 for e in estimates))


def measured(folder):
    np.savetxt(
        folder / "t.csv", np.random.default_rng(0).lognormal(-1, 1, 10**6), "%.7f", header="seconds", comments=""
    )
    law = '{ dist = "empirical", file = "t.csv", column = "seconds" }'
    text = f'[[class]]\nname = "a"\nrate = 0.4\nsize = {law}\n[[class]]\nname = "b"\nrate = 0.1\nsize = 3\npause = 0.1'
    (folder / "m.toml").write_text(text)
    return best(lambda: p99(priooh.load(folder / "m.toml")), 1)


def main():
    exact = best(lambda: p99(reference("three-classes")), cold=True)
    report("p99 of three-classes, from the file", f"{exact:.3f} s", "0.1 s", exact <= 0.1)
    jobs = jobs_for_one_percent(reference("three-classes"))
    simulated = best(lambda: reference("three-classes").simulate(jobs, seed=2), 2)
    report(
        f"simulating it to 1% ({jobs:,} jobs)",
        f"{simulated:.2f} s: {simulated / exact:.0f}×",
        "20×",
        simulated >= 20 * exact,
    )
    report("p99 of fixed-times", f"{best(lambda: p99(reference('fixed-times')), cold=True):.3f} s")
    with tempfile.TemporaryDirectory() as folder:
        report("p99 of 2 classes, reading 1e6 samples from CSV", f"{measured(Path(folder)):.1f} s")
