"""`priooh example`: print a model file to start from, or a synthetic log."""

import random
from argparse import Namespace
from datetime import datetime, timedelta
from importlib.resources import files

# The synthetic log. Times are in seconds. The manual shows results for this very log, so its seed is fixed.
_SEED = 1
_START = datetime(2025, 1, 6, 9)
_JOBS = 20_000
_ARRIVAL_RATE = 3
_SHARE_OF_WEB_JOBS = 0.9
_MEAN_SIZES = {"web": 0.08, "batch": 0.8}


def run(options: Namespace) -> None:
    """Print the model file, or with `--log` the log."""
    if options.log:
        print("\n".join(_synthetic_log()))
    else:
        model_file = files("priooh._cli").joinpath("example.toml")
        print(model_file.read_text(encoding="utf-8"), end="")


def _synthetic_log() -> list[str]:
    """The lines of a CSV file of short web jobs and long batch jobs, with Poisson arrivals."""
    rng = random.Random(_SEED)
    arrival = _START
    lines = ["arrived,kind,seconds"]
    for _ in range(_JOBS):
        arrival += timedelta(seconds=rng.expovariate(_ARRIVAL_RATE))
        kind = "web" if rng.random() < _SHARE_OF_WEB_JOBS else "batch"
        relative_size = rng.expovariate(2) + rng.expovariate(2)  # Erlang with two phases and mean 1
        size = relative_size * _MEAN_SIZES[kind]
        lines.append(f"{arrival.isoformat(timespec='milliseconds')},{kind},{size:.4f}")
    return lines
