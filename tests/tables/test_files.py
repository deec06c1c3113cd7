"""Packed files, several files, folders and pipes, and the limit on their size."""

import bz2
import gzip
import io
import lzma
import random
import zipfile

import numpy as np
import pandas as pd
import pytest

import priooh
from priooh import ModelError, _limits, read_samples
from priooh._tables.files import packing

ROWS = b"job,ms\na,0.5\nb,1.25\n"


def zipped(members):
    archive = io.BytesIO()
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as file:
        for name, content in members.items():
            file.writestr(name, content)
    return archive.getvalue()


PACKERS = {
    "gzip": gzip.compress,
    "bz2": bz2.compress,
    "xz": lzma.compress,
    "zstd": packing.zstd.compress,
    "zip": lambda data: zipped({"logs/a.csv": data, "__MACOSX/logs/._a.csv": b"\0"}),
}


@pytest.mark.parametrize("name", PACKERS)
def test_a_packed_file(read, name):
    pack = PACKERS[name]
    assert read(pack(ROWS), "ms") == [0.5, 1.25]
    assert read(pack(pd.DataFrame({"ms": [3]}).to_parquet()), "ms") == [3]
    with pytest.raises(ModelError, match="cannot read the file"):
        read(pack(ROWS * 50)[:-12], "ms")


@pytest.mark.parametrize("name", ["gzip", "bz2", "xz", "zstd"])
def test_packed_files_that_were_joined(read, name):
    assert read(PACKERS[name](ROWS) + PACKERS[name](b"c,7\n"), "ms") == [0.5, 1.25, 7]


def test_a_zip_of_several_files(read):
    archive = zipped({"README": "Times in ms.", "1.csv": ROWS, "2.csv.gz": gzip.compress(b"ms\n7\n")})
    with pytest.raises(ModelError, match=r"holds 3 files, such as 'README', '1\.csv'.*set table"):
        read(archive, "ms")
    assert read(archive, "ms", table="1.csv") == [0.5, 1.25]
    assert read(archive, "ms", table="*.csv*") == [0.5, 1.25, 7]
    with pytest.raises(ModelError, match=r"did you mean '1\.csv'"):
        read(archive, "ms", table="1.cvs")


def test_a_list_a_pattern_and_a_folder(saved):
    files = [
        saved(ROWS, "a [x]/part-2.csv"),
        saved(b"ms;job\n2,5;c\n", "a [x]/part-10.csv"),
        saved(b"job,ms\n", "a [x]/part-11.csv"),
        saved(b"", "a [x]/part-12.csv"),
        saved(b"[]", "a [x]/part-12.json"),
        saved(gzip.compress(b'{"ms": 4}\n'), "a [x]/part-13.gz"),
    ]
    saved(b"\0", "a [x]/_SUCCESS")
    expected = [0.5, 1.25, 2.5, 4]
    assert read_samples(files, "ms").tolist() == expected
    assert read_samples(files[0].parent, "ms").tolist() == expected
    for file in ('"part-*"', '["part-2.csv", "part-1?.*"]'):
        model = f'[[class]]\nname = "a"\nrate = 0\nsize = {{ dist = "empirical", file = {file}, column = "ms" }}'
        assert priooh.load(saved(model, "a [x]/m.toml")).classes[0].size == priooh.Empirical(expected)


def test_one_file_shows_the_order_of_anothers_dates(saved):
    files = [saved("t\n12/02/2024 23:59\n", "a"), saved("t\n13/02/2024 00:01\n", "b")]
    assert read_samples(files, "t - '2024-02-12 23:00'").tolist() == [59 * 60, 61 * 60]


def test_one_file_shows_the_decimal_mark_or_the_unit_of_another(saved):
    files = [saved("t\ts\n1\t1.200,25\n", "a.tsv"), saved("t\ts\n3\t1.500\n", "_b.tsv")]
    assert sorted(read_samples(files[0].parent / "*.tsv", "s")) == [1200.25, 1500]
    assert read_samples([saved("s\n0\n", "c"), saved("s\n2 min\n", "d")], "s").tolist() == [0, 120]


@pytest.mark.parametrize(
    ("second", "column", "message"),
    [
        ("job,ms\nc,1\nd,oops\n", "ms", r"b: row 3: 'oops' is not a number"),
        ("job,ms\nc,\n", "ms", r"b: row 2: the cell is empty"),
        ("job,took\nc,1\n", "ms", r"b: row 1: unknown column 'ms'"),
        ("job,ms\nc,5 s\n", "ms", r"holds numbers in .*a, but durations in .*b"),
        ("ms,job\n1,2\n", 2, r"b: its header differs"),
        (gzip.compress(ROWS), "ms", "hold the same rows"),
    ],
    ids=lambda _: "",
)
def test_a_fault_names_its_own_file(saved, second, column, message):
    with pytest.raises(ModelError, match=message):
        read_samples([saved(ROWS, "a"), saved(second, "b")], column)


def test_a_pattern_that_matches_nothing(tmp_path):
    with pytest.raises(ModelError, match="no such file matches"):
        read_samples(tmp_path / "*.csv")


def test_a_parquet_folder_has_the_columns_of_its_partitions(tmp_path):
    frame = pd.DataFrame({"kind": ["a/b c", "web", None, "web"], "ms": [1, 2, 4, 8]})
    frame.to_parquet(tmp_path / "log", partition_cols=["kind"])
    for kind, expected in {"web": [2, 8], "a/b c": [1], "": [4]}.items():
        assert read_samples(tmp_path / "log", "ms", where=f"kind == '{kind}'").tolist() == expected
    (tmp_path / "log" / "_delta_log").mkdir()
    with pytest.raises(ModelError, match="also holds deleted rows"):
        read_samples(tmp_path / "log", "ms")


def test_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(lzma.compress(ROWS))))
    assert read_samples("-", "ms").tolist() == [0.5, 1.25]


# The size limit.


def random_rows(count):
    draw = random.Random(0)
    return b"ms\n" + b"".join(b"%09d\n" % draw.randrange(10**9) for _ in range(count))


@pytest.mark.parametrize("name", PACKERS)
def test_the_limit_counts_unpacked_bytes_over_all_files(saved, monkeypatch, name):
    monkeypatch.setattr(_limits, "DATA_FILE_BYTES", 10_003)
    assert len(read_samples(saved(PACKERS[name](random_rows(1000))))) == 1000
    with pytest.raises(ModelError, match="the file is too large"):
        read_samples(saved(PACKERS[name](random_rows(1001))))
    with pytest.raises(ModelError, match="too large together"):
        read_samples([saved(PACKERS[name](random_rows(count)), str(count)) for count in (500, 501)])


def test_a_file_that_will_not_fit_is_refused_by_its_start(saved, monkeypatch):
    monkeypatch.setattr(_limits, "DATA_FILE_BYTES", 1_500_000)
    monkeypatch.setattr(packing, "_PACKINGS", [packing.packing_of(bz2.compress(b"1"))._replace(trial_bytes=1)])
    with pytest.raises(ModelError, match="by its start, it unpacks to about 3 MB"):
        read_samples(saved(bz2.compress(random_rows(300_000), compresslevel=1)))


def test_a_gzip_whose_start_packs_better_than_the_rest_is_read(saved, monkeypatch):
    rows = b"ms\n" + b"1.0000000\n" * 30_000 + random_rows(170_000)[3:]
    monkeypatch.setattr(_limits, "DATA_FILE_BYTES", len(rows))
    impatient = packing._GZIP._replace(trial_bytes=1)
    monkeypatch.setattr(packing, "_GZIP", impatient)
    monkeypatch.setattr(packing, "_PACKINGS", [impatient])
    assert len(read_samples(saved(gzip.compress(rows, compresslevel=1)))) == 200_000


def test_the_limit_counts_the_rows_of_parquet(tmp_path, monkeypatch):
    pd.DataFrame({"t": np.zeros(10_000, int), "s": 1, "k": "x" * 50}).to_parquet(tmp_path / "t")
    monkeypatch.setattr(_limits, "DATA_FILE_BYTES", 100_000)
    assert len(read_samples(tmp_path / "t", "s")) == 10_000
    with pytest.raises(ModelError, match="the file is too large"):
        read_samples(tmp_path / "t", "s + t")
    with pytest.raises(ModelError, match="column 'k' is too large"):
        read_samples(tmp_path / "t", "k")


# Encodings.


def test_a_code_page_is_found_from_words_far_into_the_file(read):
    text = "kind,ms\n" + "web,1\n" * 9000 + "пакет,2\n"
    assert read(text.encode("cp1251"), "ms", where="kind == 'пакет'") == [2]


def test_a_file_that_is_cut_within_a_character_is_still_utf8(read):
    assert read("ms,kind\n1,é\n2,é".encode()[:-1], "ms", where="kind == 'é'") == [1]
    assert read("ms,kind\n1,a\n2,é".encode("cp1252"), "ms", where="kind == 'é'") == [2]
