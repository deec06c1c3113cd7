import gzip
import re
import subprocess
import sys

import pytest

import priooh
from priooh import Empirical, ModelError

CLEAN = "job,Durée s\na,0.5\nb,1.25\nc,1200\n"
BARE = "0.5\n1.25\n1200\n"
NAMED = ', column = "Durée s"'


def read(tmp_path, content, keys=NAMED):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "t.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    model = f'[[class]]\nname = "a"\nrate = 0\nsize = {{ dist = "empirical", file = "data/t.csv", scale = 2{keys} }}'
    (tmp_path / "m.toml").write_text(model, encoding="utf-8")
    return priooh.load(tmp_path / "m.toml").classes[0].size


@pytest.mark.parametrize(
    ("content", "keys"),
    [
        *(
            (CLEAN.encode(encoding), NAMED)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252", "mac_roman")
        ),
        (CLEAN.replace("Durée s", "время").encode("cp1251"), ', column = "Время"'),
        (CLEAN.replace("\n", "\r\n"), NAMED),
        (CLEAN.replace(",", ";").replace(".", ","), NAMED),
        ("sep=;\n" + CLEAN.replace(",", ";").replace(".", ",").replace("1200", "1.200,0"), NAMED),
        (CLEAN.replace(",", "\t"), NAMED),
        (CLEAN.replace(",", " , "), NAMED),
        (CLEAN.replace("1200", '"1,200.00"'), NAMED),
        (CLEAN.replace("b,", '"two\nlines",'), NAMED),
        ("Restore times, 2024\nDurée s\n\n" + CLEAN, NAMED),
        (CLEAN.replace("\n", "\n\n,\n  \n"), NAMED),
        (CLEAN.replace("\n", ",,\n"), NAMED),
        (CLEAN.replace("Durée s", " DURÉE_S "), NAMED),
        ("job  t\na    0.5\nb    1.25\nc    1200\n", ', column = "t"'),
        (CLEAN, ", column = 2"),
        (CLEAN, ""),
        (BARE, ""),
        (BARE.replace(".", ","), ""),
        ("seconds\n" + BARE, ""),
        ("Durée s\n" + BARE.replace(".", ","), NAMED),
        ("Durée s\n0,500\n1,250\n1200,000", NAMED),
        ("0,5\n1,25\n1200,0", ', decimal = ","'),
        ("5e-1\n+1.25\n1.2E3", ""),
    ],
    ids=lambda _: "",
)
def test_the_result_equals_the_clean_files(tmp_path, content, keys):
    assert read(tmp_path, content, keys) == Empirical([0.5, 1.25, 1200], scale=2)


@pytest.mark.parametrize(
    ("content", "keys", "message"),
    [
        (CLEAN.replace("1.25", ""), NAMED, "row 3: the cell is empty"),
        (CLEAN.replace(",1.25", ""), NAMED, "row 3: the cell is empty"),
        (CLEAN.replace("1.25", "-1"), NAMED, "row 3: '-1' is negative"),
        (CLEAN.replace("1.25", "nan"), NAMED, "row 3: 'nan' is not a number"),
        (CLEAN.replace("0.5", "5 ms"), NAMED, "row 2: '5 ms' is not a number"),
        (CLEAN.replace("1.25", "1,25"), NAMED, "row 3: it has 3 cells"),
        (CLEAN.replace("1.25", '"1,25"'), NAMED, "row 3: '1,25' does not fit the decimal mark"),
        (CLEAN.replace("b,", '"b,'), NAMED, "row 3: a quote is not closed"),
        (CLEAN + "Durée s,job\n", NAMED, "row 5: 'job' is not a number"),
        (CLEAN + "Total,1201.75", NAMED, "row 5: 'Total' looks like a summary"),
        (CLEAN, ', column = "Duree"', "row 1: unknown column 'Duree'; did you mean 'Durée s'"),
        (CLEAN, ", column = 3", "there is no column 3"),
        ("t,t\n1,2", ', column = "t"', "row 1: 2 columns are called 't'"),
        ("a,b\n1,2", "", "several columns could be meant"),
        ("a;t\nx;1.200\ny;3", ', column = "t"', "row 2: '1.200' is ambiguous"),
        ("a\tt\nx\t1,200\ny\t3", ', column = "t"', "row 2: '1,200' is ambiguous"),
        ("1,5\n2,7", "", "row 1: '1,5' is ambiguous"),
        (BARE, NAMED, "row 1: there is no header"),
        ("n/a\n" + BARE, "", "row 1: 'n/a' is not a number"),
        ("about 0.4\n" + BARE, "", "row 1: 'about 0.4' is not a number"),
        ("1O.5\n" + BARE, "", "row 1: '1O.5' is not a number"),
        ('t\n1\n""\n2', "", "row 3: the cell is empty"),
        (BARE + "oops\n3", "", "row 4: 'oops' is not a number"),
        ("job,Durée s\n", NAMED, "no rows of data"),
        ("", "", "no rows"),
        (b"\x89PNG\r\n\x00" + b"x" * 99, "", "not a text file"),
        (b"PK\x03\x04\x14\x00\x06" + b"x" * 99, "", "cannot read the file"),
    ],
    ids=lambda _: "",
)
def test_the_message_names_the_file_the_row_and_the_cause(tmp_path, content, keys, message):
    with pytest.raises(ModelError, match=r"class 'a': size: .*t\.csv: .*" + re.escape(message)):
        read(tmp_path, content, keys)


def test_rows_above_a_bare_column_are_not_dropped_silently(tmp_path):
    with pytest.warns(UserWarning, match=r"rows 1 \('seconds'\), 2 \('timeout'\)"):
        read(tmp_path, "seconds\ntimeout\n" + BARE, "")


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_data_that_is_piped_in(pack):
    program = "import priooh; print(priooh.read_samples('/dev/stdin', 'ms').sum())"
    rows = b"job,ms\n" + b"a,0.5\n" * 30_000
    done = subprocess.run([sys.executable, "-c", program], input=pack(rows), capture_output=True, check=True)
    assert float(done.stdout) == 15_000


def test_a_piped_log_is_split_into_classes():
    command = [sys.executable, "-m", "priooh", "from-log", "/dev/stdin", "--time", "t", "--size", "s", "--by", "k"]
    done = subprocess.run(command, input=b"t,s,k\n0,1,web\n4,2,batch\n9,1,web\n", capture_output=True, check=True)
    assert b'name = "web"  # 2 rows' in done.stdout


def test_a_where_without_a_column_does_not_silently_read_the_first(tmp_path):
    file = tmp_path / "jobs.csv"
    file.write_text("kind,ms\nweb,5.5\nbatch,6\n")
    assert priooh.read_samples(file, where="kind == 'web'").tolist() == [5.5]
    file.write_text("id,kind,ms\n1,web,5.5\n2,batch,6\n")
    with pytest.warns(UserWarning, match="the first, 'id', was read; set column"):
        assert priooh.read_samples(file, where="kind == 'web'").tolist() == [1]  # as the releases read it
