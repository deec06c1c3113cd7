"""The same jobs on several servers, without overhead, in a replay and in Ciw."""

import ciw
import numpy as np
import pytest

import priooh
from priooh import LogClass

RULES = {"pause-resume": "resume", "repeat-identical": "restart", "none": False}
NAMES = ("a", "b", "c")


class SizeByArrival(ciw.dists.Distribution):
    """Ciw numbers its jobs from 1, in order of arrival."""

    def __init__(self, sizes):
        self.sizes = sizes

    def sample(self, t=None, ind=None):
        return float(self.sizes[ind.id_number - 1])


def random_log(servers, unit):
    jobs, load = 1500, 0.87
    generator = np.random.default_rng(servers)
    sizes = unit * generator.lognormal(-0.3, 0.8, jobs)
    gaps = generator.exponential(sizes.mean() / (load * servers), jobs)
    return {"at": np.cumsum(gaps), "work": sizes, "kind": generator.choice(NAMES, jobs, p=[0.27, 0.34, 0.39])}


def times_in_ciw(log, servers, option):
    """Each job's waiting time and response time."""
    arrivals = {}
    for name in NAMES:
        gaps = np.diff(log["at"][log["kind"] == name], prepend=0).tolist()
        arrivals[name] = [ciw.dists.Sequential([*gaps, np.inf])]
    network = ciw.create_network(
        arrival_distributions=arrivals,
        service_distributions={name: [SizeByArrival(log["work"])] for name in NAMES},
        number_of_servers=[servers],
        priority_classes=({name: priority for priority, name in enumerate(NAMES)}, [option]),
    )
    ciw.seed(1)
    simulation = ciw.Simulation(network)
    simulation.simulate_until_max_customers(len(log["at"]), method="Finish")

    # A job has one record for each of its turns on a server.
    jobs = sorted(simulation.get_all_individuals(), key=lambda job: job.id_number)
    starts = np.array([job.data_records[0].service_start_date for job in jobs])
    departures = np.array([job.data_records[-1].exit_date for job in jobs])
    return starts - log["at"], departures - log["at"]


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(("servers", "unit"), [(2, 1.37), (3, 4.1e-6), (11, 86_400)])
def test_each_job_takes_as_long_as_in_ciw(servers, unit, rule):
    log = random_log(servers, unit)
    waiting_times, response_times = times_in_ciw(log, servers, RULES[rule])

    classes = [LogClass(name, f"kind == '{name}'", rule) for name in NAMES]
    replay = priooh.from_log(log, classes, time="at", size="work", servers=servers).replay()
    for name in NAMES:
        rows = log["kind"] == name
        assert replay.waiting_time(name).values == pytest.approx(waiting_times[rows], rel=0, abs=1e-9 * unit)
        assert replay.response_time(name).values == pytest.approx(response_times[rows], rel=0, abs=1e-9 * unit)
