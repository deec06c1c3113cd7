"""A sweep of ten million points in each format, beside one of a million."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

from tests.benchmarks.timing import PRINT_PEAK, report

MODEL = """[[class]]
name = "web"
rate = "lam"
size = { dist = "exponential", mean = 1 }
[[class]]
name = "batch"
rate = 0.1
size = 3
pause = "c"
"""
RUN = """import sys
from priooh._cli import main
assert main(sys.argv[1:]) == 0"""


def swept(model, rows, suffix):
    """Seconds, and peak megabytes."""
    grid = "--vary", f"lam=0:0.6:{rows}", "--vary", "c=0:0.2:1000", "--output", model.with_suffix(suffix)
    start = time.perf_counter()
    peak = float(subprocess.check_output([sys.executable, "-c", RUN + PRINT_PEAK, "sweep", model, *grid]))
    return time.perf_counter() - start, peak


def main():
    with tempfile.TemporaryDirectory() as folder:
        (model := Path(folder) / "model.toml").write_text(MODEL)
        for suffix in (".csv", ".parquet", ".npz"):
            (_, small), (seconds, large) = (swept(model, rows, suffix) for rows in (1000, 10_000))
            report(suffix, f"{seconds:.1f} s, {large:.0f} MB: {large / small:.2f}× the memory")
            model.with_suffix(suffix).unlink()
