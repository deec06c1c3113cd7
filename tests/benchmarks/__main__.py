import compileall
import os
import platform
import sys
from importlib import import_module
from pathlib import Path

NAMES = [
    "derivation",
    "functions",
    "algebra",
    "startup",
    "percentiles",
    "tails",
    "by_size",
    "sweeps",
    "simulator",
    "event_loop",
    "logs",
    "advice",
    "tables",
]

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
compileall.compile_dir(Path(__file__).parents[2] / "priooh", quiet=1)  # as an installation does
os.environ["PRIOOH_FAST"] = "0"  # so that no baseline depends on earlier runs; two benchmarks turn it on again
print(f"Python {platform.python_version()} on {platform.machine()}")
for name in sys.argv[1:] or NAMES:
    module = import_module(f"tests.benchmarks.{name}")
    print(f"\n{module.__doc__}")
    module.main()
