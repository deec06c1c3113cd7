"""Tables and logs, beside numpy.loadtxt and the simulator. The data are synthetic."""

import contextlib
import io
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

import priooh
from priooh._cli import main as command
from tests.benchmarks.timing import PRINT_PEAK, report, side_by_side
from tests.support.models import reference

COLUMN = '[[class]]\nname = "a"\nrate = 0.1\nsize = { dist = "empirical", file = "t.csv", column = "seconds" }'
LOG = """[log]
file = "log.csv"
time = "at"
size = "5e-5 * context + 1e-3 * generated"
[[class]]
name = "short"
where = "context < 2000"
[[class]]
name = "long"
pause = 0.00503
resume = 0.01007
"""
PEAK = """import priooh, sys
float(priooh.load(sys.argv[1]).response_time(1).variance())"""


def write_column(folder, millions):
    rng = np.random.default_rng(0)
    with (folder / "t.csv").open("w") as file:
        print("seconds", file=file)
        for _ in range(millions):
            print("\n".join(map("{:.7f}".format, rng.lognormal(-1, 1, 10**6).tolist())), file=file)
    (folder / "t.toml").write_text(COLUMN)


def write_log(folder, burst):
    rng, count = np.random.default_rng(1), 10**6
    seconds = np.repeat(np.cumsum(rng.exponential(0.39 * burst, count // burst)), burst) + rng.random(count)
    at = np.datetime64("2024-01-01") + np.sort(seconds * 1e6).astype("m8[us]")
    columns = at.astype(str), *(np.ceil(rng.lognormal(mu, 0.9, count)).astype(int).tolist() for mu in (7.2, 2.9))
    (folder / "log.csv").write_text("at,context,generated\n" + "\n".join(map("{},{},{}".format, *columns)))
    (folder / "log.toml").write_text(LOG)


def analyze(file):
    with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
        assert command(["analyze", str(file)]) == 0


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_column(folder, 5)
        calls = {
            "ours": lambda: priooh.load(folder / "t.toml"),
            "NumPy": lambda: np.loadtxt(folder / "t.csv", skiprows=1),
        }
        ours, numpy = side_by_side(calls, 3).values()
        report("one column of 50 MB", f"{ours:.2f} s: {ours / numpy:.1f}× loadtxt", "3×", ours <= 3 * numpy)
        write_column(folder, 20)
        peak = float(subprocess.check_output([sys.executable, "-c", PEAK + PRINT_PEAK, folder / "t.toml"]))
        report("one column of 200 MB, to its variance", f"{peak:.0f} MB", "1000 MB", peak < 1000)
        for kind, burst in (("Poisson", 1), ("bursty", 20)):
            write_log(folder, burst)
            calls = {
                "ours": lambda: analyze(folder / "log.toml"),
                "simulation": lambda: reference("three-classes").simulate(10**6, seed=1),
            }
            ours, simulation = side_by_side(calls, 3).values()
            figure = f"{ours:.2f} s: {ours / simulation:.1f}× simulating 1e6 jobs"
            report(f"analyze on a {kind} log of 1e6 rows", figure, "3×", ours <= 3 * simulation)
