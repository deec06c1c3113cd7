"""Advice by replay on long logs, beside the plain advice of a release. The data are synthetic."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from tests.benchmarks.logs import LOG
from tests.benchmarks.release import released_tree
from tests.benchmarks.timing import PRINT_PEAK, report
from tests.support.models import ROOT

RELEASE = "8d5ad14"
COMMAND = """import sys
from priooh._cli import main
assert main(sys.argv[1:]) == 0"""
TUNE = ["--tune", "q=0.002:1", "--method", "replay"]
BURSTS = {"Poisson": 1, "bursty": 20}  # jobs that come within a second


def write_log(folder, jobs, burst):
    rng = np.random.default_rng(1)
    seconds = np.repeat(np.cumsum(rng.exponential(0.39 * burst, jobs // burst)), burst) + rng.random(jobs)
    tokens = [np.ceil(rng.lognormal(mu, 0.9, jobs)).astype(int).tolist() for mu in (7.2, 2.9)]
    with (folder / "log.csv").open("w") as file:
        print("at,context,generated", file=file)
        file.writelines(map("{:.6f},{},{}\n".format, np.sort(seconds).tolist(), *tokens))
    (folder / "plain.toml").write_text(LOG)
    (folder / "tuned.toml").write_text(f'{LOG}quantum = "q"')


def advise(model, *options, tree=ROOT):
    """The seconds and the peak megabytes of the whole command."""
    command = [sys.executable, "-c", COMMAND + PRINT_PEAK, "advise", model, *options]
    environment = os.environ | {"PYTHONPATH": str(tree), "PRIOOH_FAST": "1"}
    start = time.perf_counter()
    output = subprocess.run(command, cwd=tree, env=environment, capture_output=True, text=True, check=True).stdout
    return time.perf_counter() - start, float(output.split()[-1])


def compare_with_release(folder, kind):
    released, _ = advise(folder / "plain.toml", tree=released_tree(RELEASE))
    report(f"1e6 {kind} rows: advise in {RELEASE}", f"{released:.1f} s")
    plain, _ = advise(folder / "plain.toml")
    report("  advise", f"{plain:.1f} s: {plain / released:.2f}×")
    tuned, _ = advise(folder / "tuned.toml", *TUNE)
    report("  advise --tune, by replay", f"{tuned:.1f} s: {tuned / released:.2f}×", "1×", tuned <= released)
    shared, _ = advise(folder / "tuned.toml", *TUNE, "--workers", "2")
    report("  the same with two workers", f"{shared:.1f} s: {shared / released:.2f}×")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, burst in BURSTS.items():
            write_log(folder, 10**6, burst)
            advise(folder / "plain.toml")  # This compiles the loop, if that was never done.
            compare_with_release(folder, kind)
        for kind, burst in BURSTS.items():
            write_log(folder, 10**7, burst)
            seconds, peak = advise(folder / "plain.toml")
            report(f"1e7 {kind} rows: advise", f"{seconds:.0f} s, {peak:.0f} MB", "4000 MB", peak < 4000)
