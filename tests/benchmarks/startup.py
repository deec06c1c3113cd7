"""The command, from start to exit."""

import subprocess
import sys
from functools import partial

from tests.benchmarks.timing import report, side_by_side
from tests.support.models import ROOT


def python(*arguments):
    return partial(subprocess.run, [sys.executable, *arguments], capture_output=True, check=True)


def main():
    commands = {
        "imports": python("-c", "import sympy, numpy"),
        "analyze": python("-m", "priooh", "analyze", ROOT / "priooh" / "_cli" / "example.toml"),
        "help": python("-m", "priooh", "--help"),
    }
    imports, analyze, helping = side_by_side(commands).values()
    figure = f"{analyze:.2f} s against {imports:.2f} s: {analyze / imports:.2f}×"
    report("analyze on the example, against importing sympy and numpy", figure, "2.5×", analyze <= 2.5 * imports)
    report("--help", f"{helping:.2f} s")
