"""The Markov chain of two servers and two classes, whose sizes, pauses and resumes are all exponential.

Only the low class is preempted. Its jobs in one phase are all alike, so counts are enough for the means.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

SERVERS = 2


class Means(NamedTuple):
    high_gap: float
    low_gap: float
    high_size: float
    low_size: float
    pause: float
    resume: float


class State(NamedTuple):
    high_waiting: int = 0
    high_working: int = 0
    fresh: int = 0  # This and the rest count low jobs. A fresh one has not started, and a paused one waits to resume.
    paused: int = 0
    working: int = 0
    pausing: int = 0
    resuming: int = 0

    @property
    def high(self):
        return self.high_waiting + self.high_working

    @property
    def low(self):
        return self.fresh + self.paused + self.working + self.pausing + self.resuming

    @property
    def busy(self):
        return self.high_working + self.working + self.pausing + self.resuming

    def move(self, source, target):
        """One job goes from one count to another. None stands for the world outside."""
        counts = self._asdict()
        if source:
            counts[source] -= 1
        if target:
            counts[target] += 1
        return State(**counts)


def settle(state):
    """What the scheduler does at once."""
    for source, target in (("high_waiting", "high_working"), ("paused", "resuming"), ("fresh", "working")):
        while getattr(state, source) and state.busy < SERVERS:
            state = state.move(source, target)
    # Each pause under way is owed to one waiting job. A resume that has just ended fails here too.
    while state.working and state.high_waiting > state.pausing:
        state = state.move("working", "pausing")
    return state


def transitions(state, means, most_high, most_low):
    events = [
        ((state.high < most_high) / means.high_gap, None, "high_waiting"),
        ((state.low < most_low) / means.low_gap, None, "fresh"),
        (state.high_working / means.high_size, "high_working", None),
        (state.working / means.low_size, "working", None),
        (state.pausing / means.pause, "pausing", "paused"),
        (state.resuming / means.resume, "resuming", "working"),
    ]
    return [(rate, settle(state.move(source, target))) for rate, source, target in events if rate > 0]


def steady_state(means, most_high, most_low):
    """The probability of each state, when arrivals beyond so many jobs of a class are turned away."""
    states = [State()]
    index = {State(): 0}
    flows = []
    for source, state in enumerate(states):
        for rate, after in transitions(state, means, most_high, most_low):
            if after not in index:
                index[after] = len(states)
                states.append(after)
            flows.append((rate, index[after], source))
            flows.append((-rate, source, source))
    rates, rows, columns = zip(*flows, strict=True)
    balance = scipy.sparse.csc_array((rates, (rows, columns)))

    # One balance equation follows from the others, so we give the empty state the weight 1 in its place.
    others = scipy.sparse.linalg.spsolve(balance[1:, 1:], -balance[1:, [0]].toarray())
    weights = np.append(1, others)
    return dict(zip(states, weights / weights.sum(), strict=True))
