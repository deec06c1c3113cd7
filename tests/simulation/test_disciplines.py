"""Scheduling by size on one server, against means that were computed from the theory.

Without overhead they are Schrage and Miller's integrals and their like for "psjf" and "sjf". The others come from the
same argument, with each moment of work stretched by the pauses and resumes that it meets.
"""

import pytest

from priooh import Exponential, JobClass, LogClass, Model, PauseResume, from_log
from priooh._simulation.loop.ranks import DISCIPLINES
from tests.support.tools import agrees

UNITS = [1, 3.7e-6, 86_400]


def simulate(rate, unit, discipline="srpt", overhead=0, margin=0, estimate_error=None):
    """Exponential sizes of mean 1, in this unit of time. The overhead is both the pause and the resume."""
    jobs = JobClass(
        "jobs",
        rate / unit,
        Exponential(mean=unit),
        PauseResume(overhead * unit, overhead * unit),
        discipline=discipline,
        margin=margin * unit,
        estimate_error=estimate_error,
    )
    return Model([jobs]).simulate(1_000_000, seed=17)


def check_mean(simulation, exact):
    mean = simulation.response_time("jobs").mean()
    assert mean.standard_error < 0.01 * exact  # The disciplines lie only 10% apart.
    assert agrees(mean, exact)


@pytest.mark.parametrize(
    ("discipline", "mean", "unit"), [("srpt", 1.8745667, 1), ("psjf", 2.0838695, 3.7e-6), ("sjf", 2.3121967, 86_400)]
)
def test_without_overhead(discipline, mean, unit):
    simulation = simulate(0.7, unit, discipline)
    check_mean(simulation, mean * unit)
    assert agrees(simulation.load(), 0.7)


@pytest.mark.parametrize("unit", UNITS)
def test_srpt_with_overhead(unit):
    simulation = simulate(0.7, unit, overhead=0.25)
    check_mean(simulation, 3.474096 * unit)
    assert agrees(simulation.load(), 0.837775)


@pytest.mark.parametrize("unit", UNITS)
def test_srpt_with_overhead_and_a_margin(unit):
    check_mean(simulate(0.7, unit, overhead=0.25, margin=2.61), 2.285505 * unit)


@pytest.mark.parametrize(("rate", "mean", "unit"), [(0.5, 1.658, 3.7e-6), (0.8, 3.138, 86_400)])
def test_srpt_by_estimates(rate, mean, unit):
    check_mean(simulate(rate, unit, estimate_error=Exponential(mean=1)), mean * unit)


DEPARTURES_BY_HAND = {
    "fcfs": [6, 11, 12, 15],
    "sjf": [6, 15, 7, 10],
    "psjf": [15, 11, 4, 8],
    "srpt": [7, 15, 4, 10],
    "feedback": [11, 14, 5, 15],
}


@pytest.mark.parametrize("discipline", DISCIPLINES)
def test_a_schedule_worked_by_hand(discipline):
    arrivals = [0, 2, 3, 5]
    jobs = LogClass("jobs", discipline=discipline, levels=[2] if discipline == "feedback" else [])
    replay = from_log({"at": arrivals, "work": [6, 5, 1, 3]}, [jobs], time="at", size="work").replay()
    assert (replay.response_time(1).values + arrivals).tolist() == DEPARTURES_BY_HAND[discipline]
