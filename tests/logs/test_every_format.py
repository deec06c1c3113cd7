"""One typed log, written in every format by other libraries, gives one model. The reference is plain Python."""

import bz2
import gzip
import json
import lzma
import random
import zipfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

from priooh import LogClass, from_log
from priooh._model import log_of
from priooh._tables.files.packing import zstd

TENANT = 1234567890123456789
MILLISECOND = timedelta(milliseconds=1)
ZONE = ZoneInfo("Asia/Kolkata")
DEADLINE = datetime(2025, 5, 20, 12, tzinfo=UTC)


def random_jobs(seed):
    """Rows with a column of each type, most with missing values. A workbook holds no less than a millisecond."""
    draw = random.Random(seed)
    scale = draw.choice([3, 40_000, 9_000_000])  # milliseconds between arrivals
    at = datetime(2025, 5, 13, 23, 59, 58)
    jobs = []
    for _ in range(80):
        at += draw.randint(1, 2 * scale) * MILLISECOND
        jobs.append(
            {
                "at": at,
                "took": draw.choice([draw.randint(1, scale) * MILLISECOND] * 9 + [None]),
                "share": round(draw.random(), draw.choice([3, 7])),
                "tokens": draw.randint(0, 5000),
                "tenant": draw.choice([TENANT, TENANT + 1, None]),
                "kind": draw.choice(["web", "bätch, 2", None]),
                "due": (DEADLINE + draw.randint(-400, 400) * timedelta(minutes=1)).astimezone(ZONE),
                "ok": draw.random() < 0.8,
            }
        )
    return jobs


def as_frame(jobs):
    columns = {name: [job[name] for job in jobs] for name in jobs[0]}
    types = {"at": "datetime64[us]", "took": "timedelta64[ns]", "tenant": "Int64", "kind": "category"}
    return pd.DataFrame({name: pd.Series(values, dtype=types.get(name)) for name, values in columns.items()})


def aligned(frame):
    rows = [
        list(frame),
        *([("" if pd.isna(value) else str(value)) for value in row] for row in frame.astype(object).to_numpy()),
    ]
    rows.insert(1, ["-" * 30] * len(frame.columns))
    return "".join(" ".join(cell.rjust(30) for cell in row) + "\n" for row in rows)


def every_source(jobs):
    """Write the jobs into the current folder, and give each thing that `from_log` can be called with."""
    frame = as_frame(jobs)
    arrow = pa.Table.from_pandas(frame)
    yield from [frame, arrow, pl.from_arrow(arrow).lazy(), {name: [job[name] for job in jobs] for name in jobs[0]}]

    zone_as_text = frame.astype({"due": "string"})  # for the formats that would drop it
    csv = frame.to_csv(index=False).encode()
    records = json.loads(frame.to_json(orient="records", date_format="iso", date_unit="us"))
    files = {
        "csv": csv,
        "german": zone_as_text.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M:%S.%f").encode("cp1252"),
        "american": zone_as_text.to_csv(sep="\t", date_format="%m/%d/%y %I:%M:%S.%f %p").encode("utf-16"),
        "aligned": aligned(frame).encode(),
        "joined": b"# export\n" + frame[:15].to_csv().encode() + b"# again\n" + frame[15:].to_csv().encode(),
        "jsonl": "".join(json.dumps(record) + "\n" for record in records).encode(),
        "array": json.dumps(records, indent=1).encode(),
        "under-key": json.dumps({"count": len(jobs), "data": {"jobs": records}}).encode(),
        "columns": json.dumps({name: [record[name] for record in records] for name in frame}).encode(),
        "arrays": json.dumps([list(frame), *(list(record.values()) for record in records)]).encode(),
        "parquet": frame.to_parquet(),
        **{packer.__name__: packer.compress(csv) for packer in (gzip, bz2, lzma, zstd)},
    }
    for name, content in files.items():
        Path(name).write_bytes(content)
    yield from files

    with zipfile.ZipFile("zip", "w") as archive:
        archive.writestr("log.csv", csv)
    # A workbook's numbers have 15 digits, so long IDs go in as text.
    sheet = zone_as_text.astype({"tenant": "string"}).assign(took=frame["took"].map(str))
    sheet.to_excel("log.xlsx", sheet_name="jobs")
    frame.to_parquet("folder", partition_cols=["ok"])
    frame[:15].to_parquet("part-1")
    frame[15:].to_csv("part-2")
    yield from ["zip", "log.xlsx", "folder", ["part-1", "part-2"], "part-*"]


@pytest.mark.parametrize("seed", range(6))
def test_every_format_gives_the_model_that_the_rows_describe(tmp_path, monkeypatch, seed):
    monkeypatch.chdir(tmp_path)
    jobs = random_jobs(seed)
    start = jobs[3]["at"]
    classes = [
        LogClass("tenant", f"tenant == '{TENANT + 1}'"),
        LogClass("batch", "kind == 'bätch, 2' and tokens % 2 == 0"),
        LogClass("unnamed", "kind == ''"),
        LogClass("late", "due > '2025-05-20T12:00Z'"),
        LogClass("rest"),
    ]

    def class_of(job):
        tests = [
            job["tenant"] == TENANT + 1,
            job["kind"] == "bätch, 2" and job["tokens"] % 2 == 0,
            job["kind"] is None,
            job["due"] > DEADLINE,
            True,
        ]
        return tests.index(True)

    kept = [job for job in jobs if job["ok"] and job["at"] >= start and job["took"] is not None]
    times = [(job["at"] - kept[0]["at"]).total_seconds() for job in kept]
    sizes = [job["took"].total_seconds() * job["share"] + job["tokens"] / 7e6 for job in kept]
    options = {"time": "at", "size": "took * share + tokens / 7e6", "where": f"ok and at >= '{start}'"}
    for source in every_source(jobs):
        trace = log_of(from_log(source, classes, skip_empty=True, **options)).trace
        assert trace.times.tolist() == times, source
        assert trace.kinds.tolist() == [class_of(job) for job in kept], source
        np.testing.assert_allclose(trace.sizes, sizes, rtol=1e-14, err_msg=str(source))
