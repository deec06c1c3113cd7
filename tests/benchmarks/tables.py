"""Reading ten million rows beside the release 8d5ad14, and refusing files that are too large. All are synthetic."""

import bz2
import gzip
import lzma
import os
import subprocess
import sys
import tempfile
import zipfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import priooh
from priooh._tables.files.packing import zstd
from tests.benchmarks.release import released_tree
from tests.benchmarks.timing import PRINT_PEAK, best, report
from tests.support.models import ROOT

ROWS = 10**7
RELEASE = "8d5ad14"
MOST = 1.3

READ = """
import sys, time, warnings
from priooh import LogClass, from_log, read_samples
warnings.simplefilter("ignore")
file = sys.argv[1]
by_kind = [LogClass("web", "kind == 'web'"), LogClass("rest")]
start = time.perf_counter()
{call}
print(time.perf_counter() - start)"""
BY_NUMBERS = 'from_log(file, [LogClass("a", "n < 20"), LogClass("b")], time="t", size="s + n / 1000")'
BY_KIND = 'from_log(file, by_kind, time="t", size="s")'
CASES = [
    ("one column of CSV", "numbers.csv", 'read_samples(file, "s")'),
    ("CSV of numbers", "numbers.csv", BY_NUMBERS),
    ("the same in gzip", "numbers.csv.gz", BY_NUMBERS),
    ("CSV with ISO dates and labels", "dates.csv", BY_KIND),
    ("CSV with empty cells and decimal commas", "untidy.csv", 'from_log(file, time="t", size="s", skip_empty=True)'),
    ("JSON Lines", "numbers.jsonl", BY_NUMBERS),
    ("Parquet with dates and labels", "dates.parquet", BY_KIND),
    ("Parquet of numbers", "numbers.parquet", BY_NUMBERS),
]


def write_logs(folder):
    rng = np.random.default_rng(0)
    seconds = np.cumsum(rng.exponential(0.39, ROWS)).round(3)
    numbers = pd.DataFrame({"t": seconds, "s": rng.lognormal(-2, 1, ROWS).round(4), "n": rng.integers(1, 99, ROWS)})
    numbers.to_csv(folder / "numbers.csv", index=False)
    (folder / "numbers.csv.gz").write_bytes(gzip.compress((folder / "numbers.csv").read_bytes(), 1))
    numbers.to_json(folder / "numbers.jsonl", orient="records", lines=True, double_precision=4)
    numbers.to_parquet(folder / "numbers.parquet")
    numbers.assign(s=numbers["s"].where(numbers["n"] > 1)).to_csv(
        folder / "untidy.csv", index=False, sep=";", decimal=","
    )

    at = np.datetime64("2024-01-01") + np.rint(1000 * seconds).astype("m8[ms]")
    dates = pd.DataFrame({"t": at, "s": numbers["s"], "kind": rng.choice(["web", "batch"], ROWS)})
    dates.to_csv(folder / "dates.csv", index=False)
    dates.to_parquet(folder / "dates.parquet")


def seconds_and_megabytes(call, file, tree):
    command = [sys.executable, "-c", READ.format(call=call) + PRINT_PEAK, file]
    output = subprocess.check_output(command, cwd=tree, env=os.environ | {"PYTHONPATH": str(tree)})
    return list(map(float, output.split()))


def compare_reading(folder, baseline, rounds=3):
    for name, file, call in CASES:
        runs = [[seconds_and_megabytes(call, folder / file, tree) for tree in (ROOT, baseline)] for _ in range(rounds)]
        ours, theirs = np.min(runs, axis=0)
        time_ratio, memory_ratio = ours / theirs
        figure = f"{ours[0]:.1f} s: {time_ratio:.2f}×; {ours[1]:.0f} MB: {memory_ratio:.2f}×"
        report(name, figure, f"{MOST}×", max(time_ratio, memory_ratio) <= MOST)


def write_large_files(folder):
    """About 600 MB of ordinary rows in each packing, and a small Parquet file of 35 million rows."""
    with (folder / "numbers.csv").open("rb") as file:
        rows = file.read(20_000_000)
    packers = {
        "plain": bytes,
        "bz2": bz2.compress,
        "xz": partial(lzma.compress, preset=1),
        "zstd": zstd.compress,
    }
    for name, pack in packers.items():
        (folder / name).write_bytes(pack(rows) * 30)  # packed streams may follow each other
    (folder / "gzip").write_bytes(gzip.compress(rows * 30, 1))
    with zipfile.ZipFile(folder / "zip", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.write(folder / "plain", "log.csv")
    pd.DataFrame({"t": np.zeros(35 * 10**6, int), "s": 1}).to_parquet(folder / "Parquet")
    return [*packers, "gzip", "zip", "Parquet"]


def refuse(file):
    try:
        priooh.from_log(file, time="t", size="s")
    except priooh.ModelError as error:
        assert "too large" in str(error), error
    else:
        raise AssertionError(f"{file} was read")


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_logs(folder)
        compare_reading(folder, released_tree(RELEASE))
        for kind in write_large_files(folder):
            seconds = best(partial(refuse, folder / kind), repeat=2)
            report(f"refusing {kind} past the limit", f"{seconds:.2f} s", "2 s", seconds <= 2)
