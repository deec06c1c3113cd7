"""How `from_log` turns the rows of a table into jobs, and what it says about mistakes."""

import pandas as pd
import pytest

from priooh import LogClass, ModelError, from_log


def test_every_row_is_kept_or_counted_with_its_reason():
    log = {"t": [0, 1, None, 3, 4, 5], "size": [1, 2, 3, "", 5, 6], "kind": list("abaaxy")}
    classes = [LogClass("a", "kind == 'a'"), LogClass("b", "kind == 'b'")]
    replay = from_log(log, classes, time="t", size="size", where="kind != 'y'", skip_empty=True).replay()
    assert replay.jobs == {"a": 1, "b": 1}
    assert replay.left_out == {
        "they do not meet \"kind != 'y'\"": 1,
        "they match no class": 1,
        "'t' is empty": 1,
        "'size' is empty": 1,
    }


@pytest.mark.parametrize(
    ("classes", "changes", "message"),
    [
        ([LogClass("a"), LogClass("b")], {}, "class 'a' has no where"),
        ([LogClass("a", "size > 99"), LogClass("b")], {}, "class 'a': no row is left"),
        (["a"], {}, "list of LogClass"),
        (None, {"time": "0 * t"}, "one instant"),
        (None, {"size": "t - 1"}, "size: row 1: .* is negative"),
        (None, {"size": 2}, "in quotes"),
        (None, {"time": "when"}, "unknown column 'when'"),
        (None, {"time_scale": 0}, "must be positive"),
    ],
)
def test_mistakes_are_named(classes, changes, message):
    options = {"time": "t", "size": "size"} | changes
    with pytest.raises(ModelError, match=message):
        from_log({"t": [0, 1], "size": [1, 2]}, classes, **options)


def test_files_that_overlap_are_pointed_out(tmp_path):
    jobs = pd.DataFrame({"t": range(0, 600, 10), "s": [index % 7 + 1 for index in range(60)]})
    jobs[:40].to_csv(tmp_path / "a.csv")
    (tmp_path / "model.toml").write_text("[log]")
    jobs[30:].assign(s=0.5).to_parquet(tmp_path / "b.parquet")
    assert from_log(tmp_path, time="t", size="s").replay().jobs == {"jobs": 70}
    jobs[30:].to_parquet(tmp_path / "b.parquet")
    with pytest.warns(UserWarning, match=r"10 jobs of .*b\.parquet have the time and the size of jobs of .*a\.csv"):
        from_log(tmp_path, time="t", size="s")
