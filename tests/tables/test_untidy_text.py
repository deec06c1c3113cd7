"""Comments, repeated headers, cut lines, stray quotes and aligned columns."""

import pytest

from priooh import ModelError
from priooh._tables.files import decoding


@pytest.fixture(params=[16, 1 << 20], autouse=True)
def any_chunk_size(request, monkeypatch):
    monkeypatch.setattr(decoding, "_CHUNK_SIZE", request.param)


@pytest.mark.parametrize(
    ("text", "column"),
    [
        ("# seed 5\n# 2 servers\nt,s\n0,1.5\n# restarted, 7\n10,2.5\n# end", "s"),
        ("# seed 5\n0 1.5\n# 3 9\n% 4 4\n10 2.5\n", 2),
        ("; Version: 2.2\n; 8 9\n0 1.5\n10 2.5\n", 2),
        ("# t s\n# s is in seconds, and t is too\n0 1.5\n10 2.5\n", "s"),
        ("t s\n# s and t\n0 1.5\n10 2.5\n", "s"),
        ('s,job\n1.5,"a"\n// it said,"oops\n2.5,b\n', "s"),
        ("# a note\n" * 400 + "s\n1.5\n2.5\n", None),
        ("#path\tconn\n#fields\tt\ts\tn\n#types\ttime\tinterval\tcount\n0\t1.5\t7\n9\t2.5\t8\n#close\n", "s"),
        ("#Version: 1.0\n#Fields: t s n\n0 1.5 7\n9 2.5 8\n", "s"),
        ("t|s\n0|1.5\n9|2.5\n(2 rows)\n", "s"),
        ("s\n1.5\n2.5\n2 rows in set (0.01 sec)\n", "s"),
        ("1.5\n# a note\n2.5\n", None),
        ("t,s\n0,1.5\nt,s\n10,2.5\n", "s"),
        ("\ufeffRun 7\nt,s\n0,1.5\n\ufeffRun 7\nt,s\n10,2.5\n", "s"),
        ("t,s\n0,1.5\nt,s\n10,2.5\n", 2),
        (" t |  s\n---+-----\n 0 | 1.5\n10 | 2.5\n(2 rows)\n", "s"),
        ("+----+-----+\n| t  | s   |\n+----+-----+\n|  0 | 1.5 |\n| 10 | 2.5 |\n+----+-----+\n", "s"),
    ],
    ids=lambda _: "",
)
def test_lines_that_are_no_rows(read, text, column):
    assert read(text, column) == [1.5, 2.5]


@pytest.mark.parametrize(
    "text",
    [
        "id,s\n#1,1.5\n#2,2.5\n",
        "id,s\na,1.5\n#2,2.5\n",
        "id;s\n;1,5\nb;2,5\n",
        'id,s\n"a\n# b",1.5\nc,2.5\n',
        "id,s,note\n#a,1.5\n#b,2.5\n",
    ],
)
def test_rows_that_only_start_like_comments(read, text):
    assert read(text, "s") == [1.5, 2.5]


def test_a_row_that_may_be_commented_out(read):
    text = "id,s\n16,1.5\n#17,9\n18,2.5\n"
    with pytest.warns(UserWarning, match="row 3: '#17,9' has the values of a row, and counts as one"):
        assert read(text, "s") == [1.5, 9, 2.5]
    assert read(text, "s + 0 * id") == [1.5, 2.5]
    with pytest.raises(ModelError, match="row 2: the cell is empty"):
        read("channel,s\n#general,\nbob,4\n", "s")


@pytest.mark.parametrize(
    ("text", "column", "warning"),
    [
        ("t,wait,s,n\n0,5,1,9\n10,1,9\n20,5,1,9\n", "s", "row 3: it has 3 cells where the header has 4"),
        ("#\tt\ts\tn\n0\t1\t7\n9\t2\t8\n", "s", "row 2: it has 3 cells where the header has 4"),
        ("k,s\nweb,1\n# web,9\nweb,1\n", "s", "remove it if it is a comment"),
        ("0,1\n100,2\n110,2\n", 2, "'0,1' was taken as data"),
    ],
    ids=lambda _: "",
)
def test_a_row_that_may_be_something_else_is_named(read, text, column, warning):
    with pytest.warns(UserWarning, match=warning):
        read(text, column)


def test_a_fault_keeps_its_row_number_below_comments(read):
    with pytest.raises(ModelError, match=r"row 6: '#DIV/0!' is not a number"):
        read("s\n1\n# note\ns\n2\n#DIV/0!\n", "s")


def test_a_row_that_looks_like_a_header_under_another_delimiter(read):
    with pytest.raises(ModelError, match="row 2: 'a;b' is not a number"):
        read("a,b\na;b\n", "a")


@pytest.mark.parametrize(
    "text",
    [
        "s,t\n1,2025-03-14 09:00:00\n2,2025-03-14 09:00:10\n3,2025-03-14 ",
        "s,t\n1,2025-03-14 09:00:00\n2,2025-03-14 09:00:10\n3,2025-03-14 09:01",
        "s,t\n1,2025-03-14T09:00:00Z\n2,2025-03-14T09:00:10Z\n3,2025-03-14T09:00:20",
        "s,t\n1,09:00:00\n2,09:00:10\n3,09:01",
        "s,t\n1,1741942800.25\n2,1741942810.5\n3,174194",
        "t,kind,s\n0,web,1\n5,web,2\n9,we",
    ],
    ids=lambda _: "",
)
def test_a_cut_last_line_is_named_and_left_out(read, text):
    with pytest.warns(UserWarning, match="row 4: the last line is cut off and was left out"):
        assert read(text, "s + 0 * (t - t)") == [1, 2]


@pytest.mark.parametrize(
    "text",
    [
        "s,t\n1,2025-03-14 09:00:00.25\n2,2025-03-14 09:00:10.75\n3,2025-03-14 09:00:20",
        "s,t\n1,0.333333333\n2,0.666666667\n3,0.5",
        "s,t\n1,1741942800.25\n2,1741942810.75\n3,1741942820",
        "t,s,kind,note\n0,1,web,a\n5,2,web,b\n9,3,web,",
    ],
    ids=lambda _: "",
)
def test_a_last_line_that_lacks_nothing_needed_is_kept(read, text):
    assert read(text, "s + 0 * (t - t)") == [1, 2, 3]


def test_a_last_line_that_ends_with_a_wanted_cell_is_kept_and_named(read):
    with pytest.warns(UserWarning, match="row 4: it has 2 cells where the header has 3; check that it is not cut off"):
        assert read("t,s,note\n0,1,x\n5,2,y\n9,3", "s") == [1, 2, 3]


def test_stray_quotes(read):
    rows = 't,s,prompt\n0,1,"hello\n10,2,b\n20,3,bye"\n30,4,c\n'
    assert read(rows.replace(",", "\t"), "s", where="prompt != 'z'") == [1, 2, 3, 4]
    with pytest.warns(UserWarning, match="quotes join 3 lines"):
        read(rows, "s", where="prompt != 'z'")


ALIGNED = """\
Jobs of today

id   queue       state   run time   cpus
                           (secs)
---- ----- ------------ --------- ------
1    gpu      COMPLETED       1.5     64
1.b           COMPLETED       2.5     64
2    gpu   STOPPED by 7       4.5
"""


def test_aligned_cells_may_be_empty_or_hold_spaces(read):
    assert read(ALIGNED, "run time") == read(ALIGNED, 4) == [1.5, 2.5, 4.5]
    assert read(ALIGNED, "run time", where="queue == '' or state == 'STOPPED by 7'") == [2.5, 4.5]


def test_a_row_that_does_not_follow_the_dashes(read):
    assert read(ALIGNED + "1234567 gpu COMPLETED 8.5 64\n3 a b 9 1\n", "run time")[3:] == [8.5, 9]
    with pytest.raises(ModelError, match="row 9"):
        read(ALIGNED + "1234567 COMPLETED 8.5 64\n", "run time", skip_empty=True)


def test_dashes_above_the_header_are_only_decoration(read):
    assert read('--- --- ---\nk t s\n"a b" 2 1.5\n', "s") == [1.5]


def test_a_last_line_that_is_cut_after_a_delimiter(read):
    with pytest.warns(UserWarning, match="row 4: the last line is cut off"):
        assert read("t,ms\n0,1.5\n10,2\n20,", "ms") == [1.5, 2]
