import csv
import gzip
import io
import json
import random
import re
from contextlib import nullcontext
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from priooh import ModelError, read_samples
from priooh._tables import selection
from priooh._tables.files import decoding

CASES = Path(__file__).parent / "cases"


@pytest.mark.parametrize(
    ("name", "keys", "mean"),
    [
        *(
            (name, {"column": "ms"}, 440)
            for name in [
                "hash-header.txt",
                "aligned.txt",
                "comma-in-other-column.csv",
                "semicolon-in-cells.csv",
                "agents.csv",
                "newline-in-cell.csv",
                "lines.jsonl",
            ]
        ),
        ("two-bare-columns.txt", {"column": 2}, 440),
        ("unnamed-series.csv", {"column": "0"}, 440),
        ("unnamed-series.csv", {"column": 2}, 440),
        ("units.csv", {"column": "ms"}, 0.44),
        ("units.csv", {}, 0.44),
        ("agents.csv", {}, 440),
        ("lines.jsonl", {}, 440),
        ("clock-times.txt", {"column": "Elapsed", "where": "JobID != '11.batch'"}, 440),
        ("clock-times.txt", {"column": "Elapsed", "where": "'.' not in JobID"}, 440),
        ("mixed-kinds.csv", {"column": "ms", "where": "kind == 'web'", "skip_empty": True}, 440),
    ],
)
def test_cases(name, keys, mean):
    assert read_samples(CASES / name, **keys).mean() == pytest.approx(mean, rel=1e-14)


@pytest.mark.parametrize(
    ("name", "rows"),
    [("total.csv", r"row 5 \('Total'\)"), ("summary-rows.csv", r"row 5 \('Totals'\), row 6 \('Max'\)")],
)
def test_summaries_are_named_and_left_out(name, rows):
    with pytest.warns(UserWarning, match=rows):
        assert read_samples(CASES / name, "ms").mean() == 440


def test_subtotals_and_unlabelled_totals(read):
    with pytest.warns(UserWarning, match="row 4"):
        assert read("job,ms\na,1\nb,2\nSubtotal,3\nc,4\n", "ms") == [1, 2, 4]
    with pytest.warns(UserWarning, match="row 6: 21.5 is the sum of all the rows above"):
        read("ms\n1.5\n9\n7\n4\n21.5\n", "ms")
    assert read("op,ms\nmax,1\nsort,2\nmin,3\n", "ms") == [1, 2, 3]


def test_two_readings_are_both_named(read):
    with pytest.warns(UserWarning, match=r"read as one column \('1 180'\), not as split at spaces \('1', '180'\)"):
        read_samples(CASES / "two-bare-columns.txt")
    with pytest.warns(UserWarning, match="two readings"):
        assert read("1,5\n2,7\n", 1) == [1, 2]
    with pytest.warns(UserWarning, match="header is wider"):
        read("job id ms bytes\na 180 5\nb 240 6\n", "ms")
    with pytest.warns(UserWarning, match="without their unit 'ms'"):
        assert read("180 ms\n240 ms\n") == [180, 240]
    with pytest.warns(UserWarning, match='suggest decimal = ","'):
        assert read("share\tms\n0,5\t1.200\n0,25\t850\n", "ms") == [1200, 850]
    with pytest.warns(UserWarning, match="quotes join 2 lines"):
        read('job,ms\na,1\n",2\n",3\n', "ms")
    with pytest.warns(UserWarning, match="minutes and seconds"):
        assert read("t\n04:00\n01:30\n", "t") == [240, 90]


@pytest.mark.parametrize(
    ("cell", "seconds"),
    [
        ("7-04:00:00", 619200),
        ("2-03:04", 183840),
        ("0 days 00:00:01.5", 1.5),
        ('"1 day, 0:00:01.25"', 86401.25),
        ("1+02:00:03", 93603),
        ("1.02:00:03.5", 93603.5),
        ("12:00:07 AM", 7),
        ("9:30 pm", 77400),
        ("100:00:07", 360007),
        ("01:02.5", 62.5),
        ("1h30m", 5400),
        ("1m0.37s", 60.37),
        ("250 µs", 250e-6),
        ("3 minutes", 180),
        ("PT1M1.5S", 61.5),
        ("0", 0),
    ],
)
def test_durations(read, cell, seconds):
    assert read(f"id,t\na,{cell}\nb,0:00:02\n", "t") == pytest.approx([seconds, 2], rel=1e-15)


@pytest.mark.parametrize(
    ("start", "end", "keys"),
    [
        ("2024-02-29T23:59:58.75", "2024-03-01 00:00:01", {}),
        ("2024-02-29T23:59:58.75Z", "2024-03-01T00:00:01Z", {}),
        ("2024-03-01T05:29:58.75+05:30", "2024-02-29 16:00:01 -0800", {}),
        ("20240229T235958.75Z", "2024/3/1 0:00:01 UTC", {}),
        ("29.02.2024 23:59:58.75", "01.03.2024 00:00:01", {"date_order": "dmy"}),
        ("2/29/2024 11:59:58.75 PM", "3/1/2024 12:00:01 AM", {"date_order": "mdy"}),
        ("29/Feb/2024:23:59:58.75 +0000", "01/Mar/2024:01:00:01 +0100", {}),
    ],
)
def test_dates(read, start, end, keys):
    assert read(f"start,end\n{start},{end}\n", "end - start", **keys) == [2.25]


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/02/2024 10:00", "03/02/2024 10:00"], "'01/02/2024' is ambiguous; set date_order"),
        (["2024-01-01 10:00", "2024-02-30 10:00"], "row 3: '2024-02-30 10:00' is not a valid date"),
        (["2024-01-01 10:00", "0001-01-01 00:00"], "row 3: '0001-01-01 00:00' is not a valid date"),
        (["2024-01-01T10:00Z", "2024-01-01T11:00Z", "2024-01-01T12:00"], "row 4: .* lacks a time zone"),
        (["2024-01-01T10:00", "2024-01-01T11:00", "2024-01-01T12:00+01:00"], "row 4: .* has a time zone"),
    ],
)
def test_doubtful_dates(read, cells, message):
    with pytest.raises(ModelError, match=message):
        read("\n".join(["t", *cells, ""]), "t - t")


JOBS = {"class": ["web", "api", "web", "batch"], "cpu time": [1.0, 2.0, 4.0, 8.0], "n": [3, None, 10, 20]}
JOBS["ok"] = [True, False, True, False]


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("class == 'web'", [1, 4]),
        ('class != "web" and `cpu time` > 2', [8]),
        ("class in ('api', 'batch')", [2, 8]),
        ("class == 'web' & n >= 10", [4]),
        ("class == 'api' or n < 5", [1, 2]),
        ("1 < cpu_time <= 4", [2, 4]),
        ("not ('b' in class)", [2]),
        ("ok", [1, 4]),
        ("ok == false", [2, 8]),
        ("max(`cpu time`, 3) ^ 2 % 2 == 1", [1, 2]),
    ],
)
def test_where(where, expected):
    for source in (JOBS, pd.DataFrame(JOBS)):
        assert read_samples(source, "cpu time", where=where).tolist() == expected


@pytest.mark.parametrize(
    ("column", "where", "message"),
    [
        ("n", None, "row 2: the cell is empty; set skip_empty = true"),
        ("cpu time", "n > 1", "row 2: the cell is empty, in column 'n'"),
        ("2 * m", None, "unknown column 'm'"),
        ("cpu time", "class == web", "unknown column 'web'"),
        ("cpu time", "class == 'none'", "no rows of data are left: 4 left out because they do not meet"),
        ("`cpu time` - 3", None, "row 1: '`cpu time` - 3', which is -2, is negative"),
        ("log(-`cpu time`)", None, "row 1: .* has no value"),
        ("9**9**9 * `cpu time`", None, "too large"),
        ("cpu time", "n +", "cannot read 'n \\+'"),
        ("cpu time", "n + 1", "expected a condition"),
        ("cpu time", "__import__('os').getpid() > 0", "unknown function"),
        ("cpu time", "[x for x in n] == 1", "cannot read"),
        ("cpu time", "-" * 900 + "n > 0", "nested too deeply"),
        ("cpu time", "n > 0 # and", "holds a #"),
    ],
    ids=lambda _: "",
)
def test_bad_expressions(column, where, message):
    with pytest.raises(ModelError, match=message):
        read_samples(JOBS, column, where=where)


def test_typed_columns(tmp_path):
    start = pd.Timestamp("2024-03-31 00:59:59.5", tz="UTC").tz_convert("Europe/Berlin")
    frame = pd.DataFrame({"start": [start, start], "took": pd.to_timedelta([1.5, None], unit="s")})
    frame["end"] = frame["start"] + frame["took"]
    frame.to_parquet(tmp_path / "t.parquet")
    frame.to_csv(tmp_path / "t.csv.gz")
    for source in (frame, frame.to_dict("list"), tmp_path / "t.parquet", tmp_path / "t.csv.gz"):
        for column in ("took", "end - start"):
            assert read_samples(source, column, skip_empty=True).tolist() == [1.5]
        with pytest.raises(ModelError, match="holds dates"):
            read_samples(source, "start")
    assert read_samples({"t": np.ma.array([1, 2, 3], mask=[0, 1, 0])}, skip_empty=True).tolist() == [1, 3]


def test_long_cells_and_numbers(read):
    assert read(f'note,ms\n"{"x" * 140_000}\n",1\n{"y" * 140_000},2\n', "ms") == [1, 2]
    assert read("ms\n0." + "3" * 400, "ms") == [1 / 3]
    with pytest.raises(ModelError, match=r"row 2: .* is too large"):
        read("ms\n" + "3" * 400, "ms")


def test_running_out_of_memory(read, monkeypatch):
    def fail(*arguments):
        raise MemoryError

    monkeypatch.setattr(selection.Selection, "values", fail)
    with pytest.raises(ModelError, match="not enough memory"):
        read("1\n2\n")


def test_damaged_files(read):
    for content, message in [
        (gzip.compress(b"ms\n" + b"1\n" * 999)[:-9], "cannot read the file"),
        (b"PAR1 and nothing else", "cannot read the Parquet file"),
        ('{"ms": 1}\n\n{"ms": 2\n', "row 3: .* is not a JSON object"),
        ('{"ms": 1}\n\n{"n": 2}\n', "row 3: the cell is empty"),
        ('[{"ms": 1},\n{"ms": 2', "not valid JSON at line 2"),
    ]:
        with pytest.raises(ModelError, match=message):
            read(content, "ms")


HOSTILE = [
    "a,b",
    "x;1;2",
    "ls|wc",
    "1,5",
    "0.5",
    'say "hi"',
    "two\n3",
    "tab\t7",
    "Total",
    "ms",
    "é日本",
    "",
    " 1 2 ",
    "#",
]


@pytest.mark.parametrize("seed", range(150))
def test_any_dialect_gives_the_same_samples(read, monkeypatch, seed):
    draw = random.Random(seed)
    monkeypatch.setattr(decoding, "_CHUNK_SIZE", draw.choice([64, 1 << 20]))
    samples = [round(draw.lognormvariate(3, 3), draw.choice([1, 2, 5])) for _ in range(draw.choice([3, 40, 400]))]
    names = ["note", "ms", "tags", "n"][: draw.randint(2, 4)]
    draw.shuffle(names)
    names = ["id"] * draw.randint(0, 1) + names
    words = HOSTILE if seed % 3 else ["plain"]
    rows = [{name: draw.choice(words) for name in names} | {"ms": value} for value in samples]
    rows[-1] |= dict.fromkeys(set(names) - {"ms"}, "last")
    delimiter, text = draw.choice([",", ";", "\t", "|", "json"]), io.StringIO()
    if delimiter == "json":
        text.writelines(json.dumps(row, ensure_ascii=False) + "\n" for row in rows)
    else:
        mark = draw.choice(".,")
        quoting, ending = draw.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), draw.choice(["\n", "\r\n"])
        text.write(draw.choice(["", "Export of 2024\n\n"]))
        writer = csv.DictWriter(text, names, delimiter=delimiter, quoting=quoting, lineterminator=ending)
        writer.writeheader()
        writer.writerows(row | {"ms": re.sub(r"\.", mark, repr(row["ms"]))} for row in rows)
    data = text.getvalue().encode(draw.choice(["utf-8", "utf-8-sig", "utf-16"]))
    assert read(gzip.compress(data) if seed % 4 == 0 else data, "ms") == samples


def test_a_near_miss_in_letter_case_is_pointed_out():
    with pytest.warns(UserWarning, match="also holds 'Web', which does not count as 'web'"):
        assert read_samples({"kind": ["web", "Web"], "t": [1, 2]}, "t", where="kind == 'web'").tolist() == [1]


def test_a_last_job_that_is_called_count_is_a_job():
    assert read_samples(CASES / "count-job.csv", "ms").tolist() == [10, 20, 90]


@pytest.mark.parametrize(
    ("label", "value"),
    [("Totals", 41.8), ("avg", 13.93), ("Median", 12.5), ("min", 7.1), ("Max", 22.2), ("count", 3), ("stdev", 7.65)],
)
def test_a_row_is_a_summary_only_if_it_has_that_value(read, label, value):
    jobs = "job,ms\na,12.5\nb,7.1\nc,22.2\n"
    with pytest.warns(UserWarning, match="left out as a summary"):
        assert read(f"{jobs}{label},{value}\n", "ms") == [12.5, 7.1, 22.2]
    with pytest.warns(UserWarning, match="kept as a measurement") if label == "Totals" else nullcontext():
        assert read(f"{jobs}{label},{value + 1}\n", "ms") == [12.5, 7.1, 22.2, value + 1]


def test_a_summary_counts_the_jobs_that_are_named_like_one(read):
    with pytest.warns(UserWarning, match=r"measurement: row 5 \('Totals'\)$"):
        assert read("job;ms\na;1,5\nb;2\ncount;9\nTotals;12,5\n", "ms") == [1.5, 2, 9]
    with pytest.warns(UserWarning, match="kept as a measurement"):
        assert read("job,ms\na,1\nb,2\nsum,9\n", "ms") == [1, 2, 9]


@pytest.mark.parametrize("cells", ["0.11 0.12 0.14 0.12", "1 2 2 2", "2.1min 2.4min 3.1min 2.5min"])
def test_a_summary_may_be_rounded_to_its_last_digit(read, cells):
    rows = zip(["a", "b", "c", "Average"], cells.split(), strict=True)
    with pytest.raises(ModelError, match="'Average' looks like a summary"):
        read("job,ms\n" + "\n".join(map(",".join, rows)), "ms")


@pytest.mark.parametrize("count", [7, 300])
def test_the_block_that_pandas_describes_a_table_with(read, count):
    frame = pd.DataFrame({"ms": np.random.default_rng(count).exponential(3.7, count).round(3)})
    with pytest.warns(UserWarning, match=r"left out as a summary.*\('count'\).*\('25%'\).*\('max'\)"):
        assert read(pd.concat([frame, frame.describe()]).to_csv(), "ms") == frame["ms"].tolist()


def test_a_percentile_below_and_a_total_above(read):
    with pytest.warns(UserWarning, match=r"left out as a summary.*\('Total'\), row 6 \('p99'\)"):
        assert read("job,ms\na,10\nb,20\nc,30\nTotal,60\np99,29.8\n", "ms") == [10, 20, 30]
    assert read("job,ms\na,10\nb,20\np99,7\n", "ms") == [10, 20, 7]
    with pytest.warns(UserWarning, match="row 2: 'Total' is the total of the others"):
        read("job,ms\nTotal,30\na,10\nb,20\n", "ms")
