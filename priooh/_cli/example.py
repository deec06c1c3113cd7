"""priooh example."""

import random
from argparse import Namespace
from datetime import datetime, timedelta
from importlib.resources import files


def run(options: Namespace) -> None:
    """Print a model file, or a log."""
    if options.log:
        print("\n".join(_synthetic_log()))
    else:
        print(files("priooh._cli").joinpath("example.toml").read_text(encoding="utf-8"), end="")


def _synthetic_log() -> list[str]:
    """Short web jobs and long batch jobs, with Poisson arrivals."""
    draw, now, rows = random.Random(1), datetime(2025, 1, 6, 9), ["arrived,kind,seconds"]
    for _ in range(20_000):
        now += timedelta(seconds=draw.expovariate(3))
        kind, mean = ("web", 0.08) if draw.random() < 0.9 else ("batch", 0.8)
        size = (draw.expovariate(2) + draw.expovariate(2)) * mean
        rows.append(f"{now.isoformat(timespec='milliseconds')},{kind},{size:.4f}")
    return rows
