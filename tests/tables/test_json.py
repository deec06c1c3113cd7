"""JSON Lines, and the forms in which one JSON document holds a table."""

import json

import pandas as pd
import pytest

from priooh import ModelError

FRAME = pd.DataFrame({"job": ["a", "b", "c"], "ms": [0.5, 1.234, 1200]})
RECORDS = FRAME.to_dict("records")
TIMES = [0.5, 1.234, 1200]


@pytest.mark.parametrize("orient", ["records", "columns", "index", "split", "table"])
@pytest.mark.parametrize("indent", [None, 2])
def test_every_form_that_pandas_writes(read, orient, indent):
    assert read(FRAME.to_json(orient=orient, indent=indent), "ms") == TIMES


@pytest.mark.parametrize("orient", ["columns", "split"])
def test_the_index_of_a_data_frame(read, orient):
    by_time = FRAME.set_axis(pd.to_datetime(["2025-03-13 10:00", "2025-03-13 11:00", "2025-03-14 09:00"]))
    assert read(by_time.to_json(orient=orient, date_format="iso"), "ms", where="index < '2025-03-14'") == TIMES[:2]
    by_name = pd.concat([FRAME, FRAME]).set_axis([f"job{i}" for i in range(6)])
    assert read(by_name.to_json(orient=orient), "ms", where="index != 'job0'") == [*TIMES[1:], *TIMES]


@pytest.mark.parametrize(
    "document",
    [
        {"total": 3, "links": [{"next": None}], "result": {"jobs": RECORDS}},
        {"model": "m", "duration": 7.5, "labels": ["x"], "per_token": [[1], [2], [3]], **FRAME.to_dict("list")},
        {"jobs": {f"job-{row['job']}": row for row in RECORDS}},
        [["job", "ms"], *FRAME.to_numpy().tolist()],
    ],
    ids=["under keys", "columns beside other facts", "by ID", "arrays under a header"],
)
def test_other_forms(read, document):
    assert read(json.dumps(document), "2 * ms") == [2 * time for time in TIMES]
    assert read(json.dumps(document, indent=1).encode("utf-16"), "ms", decimal=",") == TIMES


def test_arrays_without_names(read):
    assert read(json.dumps(TIMES)) == TIMES
    assert read(FRAME.to_json(orient="values"), 2) == TIMES
    assert read("[0, 0.5]\n[1, 1.5]\n", 2) == [0.5, 1.5]


def test_several_documents_in_a_row(read):
    assert read(json.dumps(RECORDS[:2]) + "[]" + json.dumps(RECORDS[2:]), "ms") == TIMES
    assert read("\n".join(json.dumps(record, indent=2) for record in RECORDS), "ms") == TIMES


def test_json_lines_of_one_line(read):
    assert read('{"ms": 5, "ids": [1, 2]}\n', "ms") == [5]


def test_a_text_log_that_starts_with_a_bracket(read):
    assert read("[2024-01-31 18:00:00],5\n[2024-01-31 18:00:01],6\n", 2) == [5, 6]


def test_two_tables_with_the_column_need_a_choice(read):
    text = json.dumps({"done": RECORDS, "failed": [{"ms": 9}]})
    with pytest.raises(ModelError, match="set table to one of 'done', 'failed'"):
        read(text, "ms")
    assert read(text, "ms", table="failed") == [9]
    with pytest.raises(ModelError, match="holds just one; leave table out"):
        read("ms\n1\n", "ms", table="failed")


def test_a_field_that_first_appears_late(read):
    text = '{"s": 1}\n' * 150_000 + '{"s": 2, "err": {"code": "x"}}\n'
    assert read(text, "s", where="err.code == 'x'") == [2]


def test_comment_lines(read):
    assert read('// made today\n[{"s": 1},\n# and\n{"s": 2}]', "s") == [1, 2]
    with pytest.raises(ModelError, match="row 4: the cell is empty"):
        read('# made today\n{"s": 1}\n// and\n{"url": "http://a/#b"}\n# end', "s")


def test_a_cut_last_line(read):
    with pytest.warns(UserWarning, match="row 3: the last line is cut off and was left out"):
        assert read('{"s": 1}\n{"s": 2}\n{"s": 3', "s") == [1, 2]
    assert read('{"s": 1}\n{"s": 2}\n{"s": 3}', "s") == [1, 2, 3]


def test_one_record_is_not_mistaken_for_the_records_within_it(read):
    assert read('{"s": 1.5, "spans": [{"s": 0.2}, {"s": 0.3}]}\n', "s") == [1.5]


def test_text_that_starts_like_an_array(read):
    assert read("[1,2] 5\n[2,3] 6\n", 2) == [5, 6]
    with pytest.raises(ModelError, match="its rows must all be objects"):
        read('[{"s": 1}, null]', "s")
