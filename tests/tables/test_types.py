"""A column keeps its type and its missing values, whatever library holds it."""

import random
from datetime import date, datetime, time, timedelta
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from priooh import ModelError, from_log, read_samples

ID = 1234567890123456789


@pytest.fixture
def holders(tmp_path):
    """An Arrow array as the column x, beside the row numbers n, in each library that can hold it."""

    def all_holders(array):
        table = pa.table({"n": range(len(array)), "x": array})
        pq.write_table(table, tmp_path / "t.parquet", row_group_size=2)
        frame = pl.from_arrow(table)
        on_arrow = table.to_pandas(types_mapper=pd.ArrowDtype)
        return [tmp_path / "t.parquet", table, table.to_batches()[0], frame, frame.lazy(), on_arrow, table.to_pydict()]

    return all_holders


def rows(source, where, **keys):
    return read_samples(source, "n", where=where, skip_empty=True, **keys).tolist()


@pytest.mark.parametrize(
    ("array", "where", "expected"),
    [
        (pa.array(["b", None, "w", None]).dictionary_encode(), "x == ''", [1, 3]),
        (pa.array(["b", None, "w", None]).dictionary_encode(), "x == 'w'", [2]),
        (pa.array([ID, None, ID + 1]), f"x == {ID + 1}", [2]),
        (pa.array([ID, None, ID + 1]), f"x != '{ID + 1}'", [0, 1]),
        (pa.array([ID, None, ID + 1]), "x % 2 == 0", [2]),
        (pa.array([2**64 - 1, None, 2**64 - 2], pa.uint64()), f"x == '{2**64 - 2}'", [2]),
        (pa.array([True, None, False]), "not x", [2]),
        (pa.array([True, None, False]), "x == 'true'", [0]),
        (pa.array([True, None, False]), "2 * x == 2", [0]),
        (pa.array([0.25, None, 1e-5]), "x == '1e-05'", [2]),
        (pa.array([Decimal("1.234"), None, Decimal("2.500")]), "x < 2", [0]),
        (pa.array([date(2025, 1, 1), None, date(2025, 1, 2)]), "x != '2025-01-01'", [1, 2]),
        (pa.array([datetime(2025, 1, 1), None, datetime(9999, 12, 31)]), "x < '2026-01-01'", [0]),
        (pa.array([datetime(2025, 1, 1), None, datetime(9999, 12, 31)]), "x > '3000-01-01'", [2]),
        (pa.array([timedelta(seconds=90), None, timedelta(days=2)]), "x > '1h'", [2]),
        (pa.array([time(9, 30), None, time(18, 0, 0, 250)]), "x > '18:00:00'", [2]),
        # 17:30 and 18:30 in UTC are 9:30 and 10:30 on the clocks of the column.
        (pa.array([1735752600, None, 1735756200], pa.timestamp("s", "US/Pacific")), "x >= '2025-01-01 10:00'", [2]),
        (pa.array([1735752600, None, 1735756200], pa.timestamp("s", "US/Pacific")), "x < '2025-01-01 18:00Z'", [0]),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_condition_means_the_same_in_every_library(holders, array, where, expected):
    for source in holders(array):
        assert rows(source, where) == expected, type(source)


def test_the_columns_of_pandas_that_allow_missing_values():
    for dtype in ("Int64", "category"):
        frame = pd.DataFrame({"n": [0, 1, 2], "x": pd.array([ID, None, ID + 1], "Int64").astype(dtype)})
        assert rows(frame, f"x == {ID + 1}") == [2]
        assert rows(frame, "x == ''") == [1]


def test_lists_of_numpy_scalars():
    for values in ([np.float64(0.1), np.float64(2)], [np.float32(0.1), np.int8(2)]):
        assert read_samples({"x": values}).tolist() == [0.1, 2]
    assert read_samples({"x": [np.timedelta64(1500, "ms")]}).tolist() == [1.5]


def test_a_null_struct_hides_its_fields(tmp_path):
    usage = pa.StructArray.from_arrays([pa.array([5, 6, 7])], ["tokens"], mask=pa.array([False, True, False]))
    table = pa.table({"usage": usage, "usage.other": [1, 2, 3]})
    pq.write_table(table, tmp_path / "t.parquet")
    for source in (table, tmp_path / "t.parquet"):
        assert read_samples(source, "usage.tokens * usage.other", skip_empty=True).tolist() == [5, 21]


def test_the_timestamps_of_spark(tmp_path):
    table = pa.table({"n": [0, 1], "x": [datetime(2025, 1, 1), datetime(9999, 12, 31)]})
    pq.write_table(table, tmp_path / "t.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    assert rows(tmp_path / "t.parquet", "x < '2026-01-01'") == [0]


def test_no_time_is_measured_from_a_placeholder(holders):
    for source in holders(pa.array([datetime(2025, 1, 1), datetime(9999, 12, 31)])):
        with pytest.raises(ModelError, match=r"row 2: '9999-12-31.*' is not a valid date, but a placeholder"):
            from_log(source, time="x", size="1")
        with pytest.raises(ModelError, match="placeholder"):
            read_samples(source, "x - '2025-01-01'")


def test_a_stated_number_keeps_its_point_beside_text_with_commas(read):
    assert read('{"s":1.234}\n{"s":"2,5"}\n', "s") == [1.234, 2.5]
    assert read('{"s":1.234}\n{"s":"1,234"}\n', "s", decimal=",") == [1.234, 1.234]
    assert read_samples({"s": [1.234, "1.234"]}, decimal=",").tolist() == [1.234, 1234]


def test_long_numbers_after_many_short_ones_keep_their_digits(read):
    text = "id,n\n" + "7,0\n" * 400 + f"{ID},1\n{ID + 1},2\n"
    assert read(text, "n", where=f"id == {ID + 1}") == [2]


def test_the_conditions_that_earlier_releases_wrote_for_typed_columns(cases):
    file = cases / "typed-equality.parquet"
    assert read_samples(file, "t", where="day == '86400'").tolist() == [10, 20]
    assert read_samples(file, "t", where="tenant == '1.2345678901234568e+18'").tolist() == [0, 10, 20]


def test_a_number_in_quotes_has_a_decimal_point(read):
    assert read("a\tb\n1.25\t1\n2\t2\n", "b", where="a < '1.500'") == [1]


def test_a_sign_that_only_python_takes_for_a_letter(read):
    with pytest.raises(ModelError, match="cannot read '℘ > 1'"):
        read("a\n1\n", "a", where="℘ > 1")


@pytest.mark.parametrize("seed", range(5))
def test_whole_numbers_agree_with_pythons_integers(seed):
    draw = random.Random(seed)
    a = [draw.randrange(ID, ID + 10**6) for _ in range(50)]
    b = [value - draw.randrange(10**6) for value in a]
    table = {"a": np.array(a), "b": np.array(b)}
    assert read_samples(table, "a - b").tolist() == [x - y for x, y in zip(a, b, strict=True)]
    assert read_samples(table, "max(a, b) % 1009").tolist() == [x % 1009 for x in a]
    assert read_samples(table, f"(a - {ID}) // 7").tolist() == [(x - ID) // 7 for x in a]
    eight_times = " + ".join("a" * 8)  # this is too large for 64 bits
    assert read_samples(table, eight_times) == pytest.approx([8.0 * x for x in a], rel=1e-15)


def test_a_lazy_frame_whose_query_fails():
    with pytest.raises(ModelError, match="the query of the LazyFrame failed"):
        read_samples(pl.LazyFrame({"a": ["x"]}).cast(pl.Int64), "a")


@pytest.mark.parametrize(
    ("start", "step"), [("1700000000.123456780", "0.000000009"), (2**63, 5), (10**24, 7), (f"{ID}.25", "0.5")]
)
def test_a_difference_of_numbers_of_any_length_is_exact(read, start, step):
    text = f"a,b\n-1,-1\n{Decimal(start) + Decimal(step)},{start}\n"
    assert read(text, "a - b") == [0, float(step)]
    with pytest.raises(ModelError, match=r"row 2: .* has no value there"):
        read(text, "a % (b - b)")


def test_unsigned_integers_as_times():
    times = np.array([2**63 + 9, 2**63 - 1, 2**63 + 4], np.uint64)
    assert float(from_log({"t": times}, time="t", size="1").load()) == 0.3


def test_a_typed_column_against_text_of_another_style():
    table = {"n": np.array([0, 1]), "x": np.array([1.234, 2.5])}
    assert rows(table, "x != '2.5'", decimal=",") == rows(table, "x == '1.234'", decimal=",") == [0]
    assert rows(table, "x != '2024-01-01'") == [0, 1]


def test_a_lone_point_is_no_duration(read):
    with pytest.raises(ModelError, match=r"row 3: '\.' is not a duration"):
        read("t\n5 s\n.\n", "t")


def test_a_named_index_of_pandas_is_a_column():
    frame = pd.DataFrame({"t": [0, 10], "s": [1, 3]}).set_index("t")
    assert float(from_log(frame, time="t", size="s").load()) == 0.4
    assert read_samples(frame).tolist() == [1, 3]


def test_the_null_of_database_dumps_and_formats_that_are_not_read(read):
    assert read("s\n1\n\\N\n", "s", skip_empty=True) == [1]
    with pytest.raises(ModelError, match="this is a Feather file"):
        read(pl.DataFrame({"s": [1]}).write_ipc(None).getvalue())
