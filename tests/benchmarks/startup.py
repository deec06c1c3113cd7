"""The command, from start to exit."""

import subprocess
import sys

from tests.benchmarks.timing import best, report
from tests.support.models import ROOT


def seconds(*arguments):
    return best(lambda: subprocess.run([sys.executable, *arguments], capture_output=True, check=True), 7)


def main():
    imports = seconds("-c", "import sympy, numpy")
    analyze = seconds("-m", "priooh", "analyze", ROOT / "priooh" / "_cli" / "example.toml")
    figure = f"{analyze:.2f} s against {imports:.2f} s: {analyze / imports:.2f}×"
    report("analyze on the example, against importing sympy and numpy", figure, "2.5×", analyze <= 2.5 * imports)
    report("--help", f"{seconds('-m', 'priooh', '--help'):.2f} s")
