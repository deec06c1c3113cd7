import platform
import sys
from importlib import import_module

NAMES = ["derivation", "functions", "startup", "percentiles", "tails", "sweeps", "simulator", "logs"]

if unknown := set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"unknown benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
print(f"Python {platform.python_version()} on {platform.machine()}")
for name in sys.argv[1:] or NAMES:
    module = import_module(f"tests.benchmarks.{name}")
    print(f"\n{module.__doc__}")
    module.main()
