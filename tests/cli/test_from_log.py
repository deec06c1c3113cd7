"""Whatever `from-log` lists, it accepts, and whatever it writes, `analyze` reads. All logs here are synthetic."""

import csv
import io
import json
import random
import re
from pathlib import Path

import pytest

import priooh

CASES = Path(__file__).parents[1] / "tables" / "cases"
T_S = "--time t --size s"


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("categorical-null.parquet", {"by": "k"}, {"jobs": {"web": 1, "batch": 1, "(empty)": 2}}),
        ("typed-equality.parquet", {"where": "day != '2025-01-01'"}, {"count": 2}),
        ("typed-equality.parquet", {"by": "day"}, {"jobs": {"2025-01-01": 1, "2025-01-02": 2}}),
        ("typed-equality.parquet", {"by": "tenant"}, {"jobs": {"1234567890123456789": 1, "1234567890123456790": 2}}),
        ("year-9999.parquet", {"where": "t < '2026-01-01'"}, {"count": 2, "span": 10}),
        ("where-zone.csv", {"where": "t >= '2025-01-01 10:00'"}, {"count": 2}),
        ("mixed-columns.csv", {"time": "start", "size": "end - start"}, {"mean": 5, "said": "set time_zone"}),
        ("yymmdd.csv", {}, {"span": 10, "said": "date_order"}),
        ("compact.csv", {}, {"span": 20}),
        ("midnight.csv", {}, {"span": 20, "said": "pass midnight"}),
        ("truncated-date.csv", {}, {"span": 10, "said": "row 4: the last line is cut off"}),
        ("quote.tsv", {"where": "prompt != 'z'"}, {"count": 4}),
        ("decimal.jsonl", {"decimal": ",", "time-scale": 1}, {"mean": (1.234 + 2.567) / 2}),
        ("cp1251.csv", {"by": "k"}, {"jobs": {"пакетная обработка": 1, "веб запрос": 1}, "said": "read as cp1251"}),
        ("no-header.txt", {"time": 1, "size": 2}, {"count": 3, "mean": 1.5}),
        ("no-header.txt", {"time": "$1 / 2", "size": "2 * `2`"}, {"span": 10, "mean": 3}),
        ("no-header.txt", {"time": "$1", "size": 2, "by": 2, "where": "$1 > 0"}, {"jobs": {"2.5": 1, "0.5": 1}}),
        ("comments.swf", {"time": 2, "size": 4}, {"count": 3, "mean": 100}),
        ("two-line-header.txt", {"time": "time", "size": "run time"}, {"count": 3, "mean": 2, "said": "from many"}),
        ("json-array.json", {"time": "createdAt", "size": "updatedAt - createdAt"}, {"mean": 180}),
        ("json-columns.json", {"time": "start_times", "size": "ttfts"}, {"mean": 0.2}),
        ("struct.parquet", {"size": "usage.tokens"}, {"mean": 1.5}),
        ("late-key.jsonl", {"where": "err != 'y'"}, {"count": 1002, "said": ""}),
        ("repeated-header.csv", {}, {"count": 4}),
        ("truncated.jsonl", {}, {"count": 2, "said": "row 3: the last line is cut off"}),
        ("zone-name.csv", {}, {"span": 10}),
        ("dotted-clock.csv", {"time": "arrived", "size": "minutes"}, {"span": 1_037_400}),
        ("nfd.csv", {"by": "k"}, {"jobs": {"café": 2}}),
        ("quote-space.csv", {"by": "k"}, {"jobs": {'5"\N{NO-BREAK SPACE}disk': 1, "b": 1}}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_cases(imported, name, options, expected):
    options = {"time": "t", "size": "s"} | options
    log, said = imported(CASES / name, *(f"--{key}={value}" for key, value in options.items()))
    found = {
        "jobs": log.jobs,
        "count": len(log.trace.sizes),
        "span": log.span,
        "mean": pytest.approx(log.trace.sizes.mean(), rel=1e-14),
    }
    expected = dict(expected)
    if "said" in expected:
        assert expected.pop("said") in said
    else:
        assert not said
    assert {key: found[key] for key in expected} == expected


ODD_TEXTS = [
    *["a b", "a-b", "a/b", "a.b", "a`b", "it's", 'say "hi"', "x\\n", "#1", "and", "min", "True", "$2", "-x", "50%"],
    *["é", "e\N{COMBINING ACUTE ACCENT}x", "日本", "a\N{NO-BREAK SPACE}b", '"\N{EM SPACE}x', "two\nlines", "a\tb", "℘"],
    *["", "(empty)", "NA", "\x7f", "x" * 200 + "a", "x" * 200 + "b", "{a}", "[a]", "a=b", "1e", "'"],
]


@pytest.mark.parametrize("seed", range(8))
def test_any_listed_column_and_any_label(command, imported, seed):
    draw = random.Random(seed)
    names = draw.choices(ODD_TEXTS, k=3)
    labels = draw.sample(ODD_TEXTS, 12) * 2
    with open("log.csv", "w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, quoting=csv.QUOTE_ALL)
        writer.writerow(["row", *names])
        writer.writerows([f"job{index}", 10 * index, 0.25, label] for index, label in enumerate(labels))

    listing = command("from-log", "log.csv", status=2).err.split("\n\n")[1].splitlines()
    _, time, size, by = (re.split(r"\s{2,}", line)[0] for line in listing[1:])
    log, _ = imported("log.csv", "--time", time, "--size", size, "--by", by)
    assert (log.span, set(log.trace.sizes), list(log.jobs.values())) == (230, {0.25}, [2] * 12)


def test_a_number_is_a_fixed_size_unless_the_time_is_a_position(imported):
    Path("log.csv").write_text("t,s\n0,0.5\n10,0.5\n")
    assert imported("log.csv", "--time", "t", "--size", 2)[0].trace.sizes[0] == 2
    assert imported("log.csv", "--time", 1, "--size", 2)[0].trace.sizes[0] == 0.5


def test_a_first_row_that_holds_the_positions_is_data(imported):
    Path("log.txt").write_text("1 2\n11 4\n")
    assert imported("log.txt", "--time", 1, "--size", 2)[0].trace.sizes.tolist() == [2, 4]


def test_a_header_of_numbers_from_pandas_names_the_columns(imported):
    Path("log.csv").write_text("0,1,2\n7,0,0.5\n7,10,0.25\n")
    log, said = imported("log.csv", "--time", 1, "--size", 2)
    assert log.trace.sizes.tolist() == [0.5, 0.25]
    assert "was taken as the header" in said


def test_a_value_whose_rows_are_all_left_out_gets_no_class(imported):
    Path("log.csv").write_text("t,s,k\n0,1,a\n5,,b\n10,1,a\n")
    assert imported("log.csv", *T_S.split(), "--by", "k", "--skip-empty")[0].jobs == {"a": 2}


def test_two_spellings_of_a_date_are_one_class(imported):
    Path("log.csv").write_text("t,s,k\n0,1,2025-01-01\n10,1,2025-01-01 00:00\n")
    assert imported("log.csv", *T_S.split(), "--by", "k")[0].jobs == {"2025-01-01": 2}


@pytest.mark.parametrize("other", ["Web", "web.", "ｗｅｂ"])
def test_labels_that_hardly_differ_are_pointed_out(imported, other):
    Path("log.csv").write_text(f"t,s,k\n0,1,web\n10,1,{other}\n", encoding="utf-8")
    assert f"also holds '{other}'" in imported("log.csv", *T_S.split(), "--by", "k")[1]


@pytest.mark.parametrize("files", [["logs/1.csv", "logs/2.csv"], ["logs/*.csv"], ["logs"]])
def test_several_files(command, files):
    Path("logs").mkdir()
    Path("models").mkdir()
    Path("logs/1.csv").write_text("t,s\n0,1\n")
    Path("logs/2.csv").write_text("s,t\n3,10\n")
    command("from-log", *files, *T_S.split(), "-o", "models/m.toml")
    assert json.loads(command("analyze", "models/m.toml", "--json").out)["load"] == 0.4


def test_a_piped_log_is_kept_beside_its_model(command, monkeypatch):
    def pipe():
        monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(b"t,s\n0,1\n10,3\n")))

    pipe()
    command("from-log", "-", "--time", "t", "-o", "m.toml", status=2)
    assert not list(Path().iterdir())
    pipe()
    assert "kept in m.piped" in command("from-log", "-", *T_S.split(), "-o", "m.toml").err
    assert float(priooh.load("m.toml").load()) == 0.4

    pipe()
    Path("again.toml").write_text(command("from-log", "-", *T_S.split()).out)
    pipe()
    assert float(priooh.load("again.toml").load()) == 0.4


def test_servers_estimates_and_records_reach_the_model_file(command):
    Path("jobs.csv").write_text("at,took,asked,began\n0,4,9,0\n1,4,5,1\n2,1,3,4\n30,1,2,30\n")
    options = ["--time", "at", "--size", "took", "--estimate", "asked", "--recorded-wait", "began - at"]
    assert "try servers = 2" in command("from-log", "jobs.csv", *options).err
    assert command("from-log", "jobs.csv", *options, "--servers", 2, "-o", "m.toml").err == ""
    model = priooh.load("m.toml")
    assert model.servers == 2
    assert model.replay().waiting_time(1).values.tolist() == model.replay().recorded_wait(1).values.tolist()
    assert 'estimate = "asked"' in Path("m.toml").read_text()


def test_bare_positions_in_arithmetic_are_not_silently_a_fixed_size(imported):
    Path("log").write_text("0 1 6\n10 11 18\n20 21 27\n")
    assert "write $2" in imported("log", "--time", 1, "--size", "3 - 2")[1]
    for size, mean in (("$3 - $2", 6), ("2.5e-1", 0.25)):
        log, said = imported("log", "--time", 1, "--size", size)
        assert (log.trace.sizes.mean(), said) == (mean, "")


def test_one_number_in_two_spellings_is_not_silently_two_classes(imported):
    Path("a.csv").write_text("t,s,k\n0,1,1\n9,1,2\n")
    Path("b.csv").write_text("t,s,k\n20,1,1.0\n31,1,\n")
    _, said = imported("a.csv", "b.csv", "--time", "t", "--size", "s", "--by", "k")
    assert "'1' and '1.0' became two classes" in said


def test_a_binary_log_in_place_of_the_model_file(command):
    Path("log.parquet").write_bytes(b"PAR1\x15\x04\x15\0\xff\x9cPAR1")
    assert "`priooh from-log` writes one" in command("analyze", "log.parquet", status=2).err
