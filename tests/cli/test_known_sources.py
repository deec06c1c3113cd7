"""Logs from Slurm's sacct and in the Standard Workload Format. All are synthetic."""

import gzip
import re
from pathlib import Path

import pytest

import priooh

CASES = Path(__file__).parents[1] / "tables" / "cases"


@pytest.mark.parametrize("options", [[], ["--time", "Submit", "--size", "Elapsed"], ["--size", "End - Start"]])
def test_steps_are_left_out_and_the_file_says_so(imported, options):
    log, said = imported(CASES / "sacct-steps.txt", *options)
    assert (log.trace.sizes.tolist(), log.span, said) == ([600, 1200, 1800], 4 * 3600, "")
    assert float(priooh.load("m.toml").load()) == 0.25
    assert "leaves out because they are steps of a job: 6" in Path("m.toml").read_text()


def test_aligned_output(imported):
    log, said = imported(CASES / "sacct-aligned.txt", "--by", "Partition")
    assert (log.jobs, log.trace.sizes.tolist(), said) == ({"gpu": 2}, [600, 1200], "")


def test_jobs_that_never_started_are_counted(imported):
    log, _ = imported(CASES / "sacct-unknown.txt")
    assert (len(log.trace.sizes), sum(log.left_out.values())) == (3, 2)
    assert "leaves out because they never started: 2" in Path("m.toml").read_text()


SACCT = """\
JobID             Submit    Elapsed  Partition      State
------------ ----------- ---------- ---------- ----------
12345678_10+  1741942800 1-00:00:05        gpu    TIMEOUT
12345678_10+  1741942800 1-00:00:05             CANCELLED
7_1           1742042800   00:00:00        cpu     FAILED
8             1742142800   00:00:00        cpu CANCELLED+
9             1742242800   00:00:09        cpu CANCELLED+
10            1742342800   00:07:00        cpu    RUNNING
11_[1-4]      1742442800   00:00:00        cpu    PENDING
"""


def test_each_sort_of_row_that_is_no_job(imported):
    Path("jobs").write_text(SACCT)
    log, said = imported("jobs")
    assert log.trace.sizes.tolist() == [86405, 0, 9]
    assert "some IDs hold a +" in said


def test_the_users_own_where_holds_too(imported):
    file = CASES / "sacct-steps.txt"
    assert imported(file, "--where", "Elapsed < 700 or Elapsed > 1700")[0].trace.sizes.tolist() == [600, 1800]
    log, said = imported(file, "--where", "'.batch' in JobID")
    assert log.trace.sizes.tolist() == [600, 1200, 1800]
    assert "count as jobs although they are steps" in said


def test_python_needs_no_options_and_warns_of_steps_that_count():
    assert float(priooh.from_log(CASES / "sacct-steps.txt").load()) == 0.25
    with pytest.warns(UserWarning, match=r"6 of its rows count as jobs although they are steps.*'\.' not in JobID"):
        priooh.from_log(CASES / "sacct-steps.txt", time="Submit", size="Elapsed")
    with pytest.raises(priooh.ModelError, match="give both time and size"):
        priooh.from_log({"t": [0, 1]})


def without(columns, text):
    return "".join(
        "|".join(cell for place, cell in enumerate(line.split("|")) if place not in columns) + "\n"
        for line in text.splitlines()
    )


def test_output_with_fewer_columns_or_no_header(imported):
    text = (CASES / "sacct-steps.txt").read_text()
    Path("jobs").write_text(text.partition("\n")[2])
    assert imported("jobs", "--time", 2, "--size", 5)[0].trace.sizes.tolist() == [600, 1200, 1800]

    Path("jobs").write_text(without({3, 6}, text))
    assert "without State or End some rows that are no jobs may count" in imported("jobs")[1]

    Path("jobs").write_text(re.sub(r"\d+\.(?=batch|extern)", "", text).replace("JobID", "JobName"))
    log, said = imported("jobs")
    assert (len(log.trace.sizes), "without JobID" in said) == (3, True)


def test_a_job_that_is_listed_twice(imported):
    text = (CASES / "sacct-steps.txt").read_text()
    Path("jobs").write_text(text + text.splitlines()[1])
    assert "1 of the jobs repeat the JobID and Submit of another" in imported("jobs")[1]


def test_columns_that_the_user_does_not_need_cause_no_error(imported):
    Path("jobs").write_text('JobID,Submit,Size,ElapsedRaw,State,End,End\n1,0,1,"1,234",A,1,1\n2,9,1,5,A,1,1\n')
    assert imported("jobs", "--size", "Size")[0].span == 9


def test_the_default_output_of_sacct_has_no_times(command):
    Path("jobs").write_text("JobID|JobName|AllocCPUS|State|ExitCode\n1|a|4|COMPLETED|0:0\n")
    assert "lacks 'Submit' for the time; run sacct --parsable2" in command("from-log", "jobs", status=2).err


def test_another_programs_log_with_like_names_is_left_alone(imported):
    Path("jobs").write_text("job_id,submit,elapsed\n1.a,0,1\n2,10,1\n")
    log, said = imported("jobs", "--time", "submit", "--size", "elapsed")
    assert (len(log.trace.sizes), said) == (2, "")


def swf_row(job, submit, run_time, status, queue=1):
    return f"{job:5} {submit:8} 0 {run_time:6} 1 -1 -1 1 200 -1 {status} 1 1 1 {queue} -1 -1 -1\n"


@pytest.mark.parametrize("comments", ["", "; Version: 2.2\n;\n; Note: 1 2 3\n\n"])
def test_the_standard_workload_format(imported, comments):
    whole_job_and_its_parts = [swf_row(2, 500, 50, 1, queue=2), swf_row(2, 500, 20, 2), swf_row(2, 500, 30, 3)]
    never_ran = [swf_row(3, 600, -1, 5), swf_row(4, 700, 0, 5)]
    rows = [swf_row(1, 0, 100.5, 0), *whole_job_and_its_parts, "; a note\n", *never_ran, swf_row(5, 1000, 7, 5)]
    Path("log.swf.gz").write_bytes(gzip.compress((comments + "".join(rows)).encode()))
    log, said = imported("log.swf.gz", "--by", "queue")
    assert (log.trace.sizes.tolist(), log.jobs, said) == ([100.5, 50, 7], {"1": 2, "2": 1}, "")
    assert imported("log.swf.gz", "--size", 9)[0].trace.sizes.tolist() == [200] * 3


def test_a_known_source_brings_its_recorded_waits(imported):
    Path("jobs.txt").write_text(
        "JobID|Submit|Start|Elapsed|State\n"
        "1|2025-03-14T09:00:00|2025-03-14T09:00:00|00:10:00|COMPLETED\n"
        "2|2025-03-14T09:07:00|2025-03-14T09:10:00|00:01:00|COMPLETED\n"
        "3|2025-03-14T09:30:00|2025-03-14T09:30:00|00:01:00|COMPLETED\n"
    )
    log, _ = imported("jobs.txt")
    assert log.recorded["waiting"].tolist() == [0, 180, 0]
    log, _ = imported("jobs.txt", "--size", "Elapsed / 60", "--time-scale", 1 / 60)
    assert log.recorded == {}  # they would be in another unit


def test_steps_that_cannot_be_told_from_jobs_are_warned_of(imported):
    rows = ["2025-03-01T08:00:00|00:10:00|", "2025-03-01T09:00:00|00:20:00|"]
    Path("jobs").write_text("Submit|Elapsed|Partition\n" + "".join(f"{row}gpu\n{row}\n" for row in rows))
    assert "without JobID" in imported("jobs", "--time", "Submit", "--size", "Elapsed")[1]
    Path("jobs").write_text("".join(f"{row}10{i}\n{row}10{i}.batch\n" for i, row in enumerate(rows)))
    assert "without JobID" in imported("jobs", "--time", 1, "--size", 2)[1]
