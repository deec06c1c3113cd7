"""Replays of small random logs against a scheduler that knows only the written rules, job by job."""

import pytest

import priooh
from priooh import InterruptibleResume, LogClass
from tests.support.random_logs import TIMES, model_of, random_case
from tests.support.scheduler import schedule


def check_replay(seed, times, most_jobs):
    """Returns the number of preemptions."""
    case = random_case(seed, times, most_jobs)
    schedule(case.jobs, case.servers)
    replay = model_of(case).replay()

    rounding = 1e-11 * float(max(job.departure for job in case.jobs))
    for priority in range(len(case.policies)):
        jobs = [job for job in case.jobs if job.priority == priority]
        waiting_times = [float(job.start - job.arrival) for job in jobs]
        response_times = [float(job.departure - job.arrival) for job in jobs]
        where = f"seed {seed}, class c{priority}"
        assert replay.waiting_time(priority + 1).values == pytest.approx(waiting_times, rel=0, abs=rounding), where
        assert replay.response_time(priority + 1).values == pytest.approx(response_times, rel=0, abs=rounding), where
    return sum(job.preemptions for job in case.jobs)


@pytest.mark.parametrize("times", TIMES)
def test_short_logs(times):
    seeds = range(70)
    preemptions = [check_replay(seed, times, most_jobs=24) for seed in seeds]
    assert sum(preemptions) > len(seeds)  # or the logs are too idle to try the rules


@pytest.mark.slow
@pytest.mark.parametrize("times", TIMES)
def test_longer_logs(times):
    for seed in range(1000, 1200):
        check_replay(seed, times, most_jobs=50)


def test_under_srpt_a_working_job_overtakes_one_that_resumes():
    """Random logs seldom come to this. The last in rank changes between two arrivals, with no event to show it."""
    arrivals_and_sizes = [
        (0, 10),  # It is preempted with 9 left, and resumes from 2.5 to 11.8.
        (0, 3),
        (1, 1.5),
        (3.1, 12),  # It is the last in rank until 6.1.
        (4, 50),  # It preempts nothing.
        (8.3, 7.5),  # It must stop the resume.
    ]
    arrivals, sizes = zip(*arrivals_and_sizes, strict=True)
    jobs = LogClass("jobs", preemption=InterruptibleResume(resume=9.3), discipline="srpt")
    replay = priooh.from_log({"at": arrivals, "work": sizes}, [jobs], time="at", size="work", servers=2).replay()
    assert replay.waiting_time("jobs").values[-1] == 0
