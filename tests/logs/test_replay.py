"""A replay gives the right times: it is compared with two simple simulators that share no code with it."""

import numpy as np
import pandas as pd
import pytest

import priooh
from priooh import PauseResume, from_log
from tests.logs.synthetic import in_bursts, poisson_log, two_class_model

LOW_PRIORITY = 1  # the other class is 0


class TickingServer:
    """A server of two classes under pause-resume, which is followed one tick at a time. All times are whole numbers."""

    def __init__(self, times, kinds, sizes, pause, resume):
        self.times = times
        self.kinds = kinds
        self.pause = pause
        self.resume = resume
        self.work_left = list(sizes)
        self.overhead_left = 0
        self.in_service = None  # the job that has the server, or is being resumed
        self.has_paused_job = False

    def response_times(self):
        """Serve every job, and return the response time of each."""
        by_priority = np.lexsort((self.times, self.kinds))
        departures = np.zeros_like(self.times)
        for now in range(max(self.times) + 20 * sum(self.work_left)):
            present = [job for job in by_priority if self.times[job] <= now and self.work_left[job] > 0]
            if present:
                self.tick(present[0])
                departures[present] = now + 1  # a job's last such tick is the one in which it is done
            if not any(self.work_left):
                return departures - self.times
        raise AssertionError("some job never left")

    def tick(self, first):
        """Spend one tick on an overhead, or else on the job that is first in line."""
        if self.overhead_left == 0:
            self.pause_if_preempted(first)
        if self.overhead_left == 0:
            self.resume_if_paused(first)

        if self.overhead_left > 0:
            self.overhead_left -= 1
        else:
            self.work_left[first] -= 1
            self.in_service = first if self.work_left[first] > 0 else None

    def pause_if_preempted(self, first):
        if self.in_service is not None and self.kinds[self.in_service] > self.kinds[first]:
            self.overhead_left = self.pause
            self.in_service = None
            self.has_paused_job = True

    def resume_if_paused(self, first):
        if self.has_paused_job and self.kinds[first] == LOW_PRIORITY:
            self.overhead_left = self.resume
            self.in_service = first
            self.has_paused_job = False


@pytest.mark.parametrize("seed", range(12))
def test_against_a_clock_that_ticks(seed):
    """Whole numbers make arrivals coincide with each other, and with the ends of work and overheads."""
    rng = np.random.default_rng(seed)
    times = np.sort(rng.integers(0, 250, 50))
    kinds = rng.integers(0, 2, 50)
    sizes = rng.integers(1, 5, 50)
    pause, resume = rng.integers(0, 3, 2).tolist()

    replay = two_class_model({"t": times, "long": kinds, "size": sizes}, PauseResume(pause, resume)).replay()
    expected = TickingServer(times, kinds, sizes, pause, resume).response_times()
    for kind in (0, 1):
        assert replay.response_time(kind + 1).values.tolist() == expected[kinds == kind].tolist()


def lindley_waits(log):
    """Each job's waiting time in a queue of one class, by Lindley's recursion."""
    waits = [0.0]
    for gap, size in zip(np.diff(log["t"]), log["size"][:-1], strict=True):
        waits.append(max(0.0, waits[-1] + size - gap))
    return waits


def test_one_class_follows_lindley_in_any_order_of_rows():
    log = poisson_log(1, 3000, 0.9)
    waits = lindley_waits(log)
    frame = pd.DataFrame(log)
    for rows in (frame, frame[::-1], frame.sample(frac=1, random_state=0)):
        model = from_log(rows, time="t", size="size")
        waiting = model.replay().waiting_time("jobs")
        assert waiting.values == pytest.approx(waits, abs=1e-8)
        assert waiting.quantile(0.9) == pytest.approx(np.quantile(waits, 0.9, method="inverted_cdf"))
        assert float(model.load()) == pytest.approx(log["size"].sum() / np.ptp(log["t"]))
        assert model.replay().load() == pytest.approx(float(model.load()))


def test_advice_by_replay_equals_replays_of_the_changed_log():
    log = in_bursts(poisson_log(5, 3000, 0.4))
    rule = PauseResume(0.3, 0.2)
    model = two_class_model(log, rule)
    target = 1.5 * model.replay().response_time("long").quantile(0.9)
    limits = priooh.capacity(model, {"long": target}, quantile=0.9, replay=True)

    at_target = two_class_model(log, rule, time_scale=1 / limits.factor).replay()
    assert at_target.response_time("long").quantile(0.9) == pytest.approx(target, rel=0.01)

    at_saturation = two_class_model(log, rule, time_scale=1 / limits.saturation["long"]).replay()
    assert at_saturation.load() == pytest.approx(1, abs=0.002)

    mean_without_preemption = two_class_model(log, "none").replay().response_time("short").mean()
    assert priooh.compare_preemption(model, replay=True).times["non-preemptive"]["short"] == mean_without_preemption
