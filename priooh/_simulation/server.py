"""The scheduling rules, followed event by event.

Each class has a queue of its jobs' arrival times. The server takes the highest-priority class that has a job, and
spends time on one phase after another: a warm-up or a resume, the work, and then a pause or a cool-down. During a phase
it lets in the jobs that arrive, and notes the first that would preempt. Where a class's number is expected, -1 means
that there is none.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from itertools import chain, repeat
from typing import Any

import numpy as np

from priooh._simulation.inputs import ClassRules, Sampler, Trace
from priooh._ties import overrun, step_count


def _in_slots(rng: np.random.Generator, chances: Any, count: int) -> Iterator[tuple[float, int]]:
    """The arrivals in the next `count` slots that have any, each as the gap before it and its class.

    In each slot, class k arrives with probability `chances[k]`.
    """
    # The probability that a class is the highest-priority one to arrive in a slot.
    first = chances * np.cumprod(np.append(1, 1 - chances[:-1]))
    best, kinds = rng.choice(len(chances), (count, 1), p=first / first.sum()), np.arange(len(chances))
    slot, kind = np.nonzero((kinds == best) | ((kinds > best) & (rng.random((count, len(chances))) < chances)))
    gaps = np.where(kind == best[slot, 0], rng.geometric(min(first.sum(), 1), count)[slot], 0.0)
    return zip(gaps.tolist(), kind.tolist(), strict=True)


class Server:
    """Serves the jobs of a `trace`, or else random ones until the function given to `run` raises an exception.

    That function is called after every `chunk` arrivals or so, and may empty the records. These are `responses` and
    `waits`, with each class's times in order of departure, and `busy_periods` and `idle_periods`. For each class,
    `spent` is the server time that it took, and `emptied` is set whenever its queue becomes empty.
    """

    def __init__(
        self, classes: list[ClassRules], rng: np.random.Generator, chunk: int = 2048, trace: Trace | None = None
    ) -> None:
        self.classes, self._rng, self._chunk, self._trace = classes, rng, chunk, trace
        self.spent = [0.0] * len(classes)
        self.queues: list[deque[float]] = [deque() for _ in classes]
        self.responses: list[list[float]] = [[] for _ in classes]
        self.waits: list[list[float]] = [[] for _ in classes]
        self.busy_periods: list[float] = []
        self.idle_periods: list[float] = []
        self.emptied = [False] * len(classes)

    def _draws(self, sampler: Sampler | None) -> Any:
        """A function that returns the next sample, or None. Drawing in blocks keeps NumPy out of the event loop."""

        def blocks() -> Iterator[list[float]]:
            size = 16
            while sampler:
                yield sampler(self._rng, size).tolist()
                size = min(2 * size, 2048)

        return sampler and chain.from_iterable(blocks()).__next__

    def _arrivals(self, state: int, checkpoint: Callable[[], None]) -> Callable[[], tuple[float, int]]:
        """A function that returns the gap until the next arrival, and its class.

        `state` is the class in service, or the number of classes while the server is idle.
        """
        if self._trace:
            times, kinds, _ = self._trace
            return chain(
                zip(np.diff(times, prepend=0).tolist(), kinds.tolist(), strict=True), repeat((np.inf, 0))
            ).__next__
        rates = np.array([c.rates[state] for c in self.classes])

        def blocks() -> Iterator[Iterator[tuple[float, int]]]:
            while True:
                checkpoint()
                if not (total := rates.sum()):
                    yield iter([(np.inf, 0)] * self._chunk)
                    continue
                if self.classes[0].is_slotted:
                    yield _in_slots(self._rng, rates, self._chunk)
                    continue
                gaps = self._rng.exponential(1 / total, self._chunk)
                yield zip(
                    gaps.tolist(), self._rng.choice(len(rates), self._chunk, p=rates / total).tolist(), strict=True
                )

        return chain.from_iterable(blocks()).__next__

    def _joining(self, k: int) -> Callable[[float], None]:
        """A function that puts one arriving batch of class k in its queue. A trace lists each job singly."""
        queue, count = self.queues[k], self._draws(None if self._trace else self.classes[k].batch)
        return (lambda time: queue.extend([time] * round(count()))) if count else queue.append

    def _first_sizes(self, k: int) -> Any:
        """A function that returns the recorded size of class k's next job, or None if there is no trace."""
        if self._trace:
            return iter(self._trace.sizes[self._trace.kinds == k].tolist()).__next__
        return None

    def run(self, checkpoint: Callable[[], None] = lambda: None) -> None:
        """Serve jobs. `checkpoint` is called between chunks of arrivals, and is unrelated to a job's checkpoints."""
        classes, queues, n = self.classes, self.queues, len(self.classes)
        state_dependent = any(len(set(c.rates)) > 1 for c in classes)
        idle_arrival = self._arrivals(n, checkpoint)
        arrivals = [self._arrivals(k, checkpoint) if state_dependent else idle_arrival for k in range(n)]
        laws: list[tuple[Any, ...]] = [
            (
                self._first_sizes(k),
                *map(self._draws, (c.size, c.warmup, c.cooldown)),
                *(list(map(self._draws, by)) for by in (c.pause, c.resume)),
            )
            for k, c in enumerate(classes)
        ]
        # The state of each class's oldest job, which is the only one that can have started: when it started, its work
        # left, and the class that last preempted it. The first two are -1 until they are known.
        started, left, cause = [-1.0] * n, [-1.0] * n, [0] * n
        now, present = 0.0, 0  # bit k of `present` is set while class k has jobs
        due, kind = idle_arrival()
        spent, has_begun = self.spent, False
        thresholds, join = [c.threshold for c in classes], list(map(self._joining, range(n)))
        holding = 0  # bit k is set while class k has a started job that goes before some higher-priority classes

        def spend(duration: float, k: int, interruptible: bool) -> int:
            """Work for class k. Return the first class to arrive that preempts it, or -1."""
            nonlocal now, due, kind, present
            if state_dependent:  # gaps are memoryless, so the next one can be drawn afresh
                due, kind = arrivals[k]()
                due += now
            end, first = now + duration, -1
            # An arrival at the very end counts against a protected phase, but is too late to interrupt any other.
            while due < end or (due == end and not interruptible):
                time, arrived = due, kind
                join[arrived](time)
                present |= 1 << arrived
                due, kind = arrivals[k]()
                due += time
                if arrived < thresholds[k] and first < 0:
                    if interruptible:
                        spent[k] += time - now
                        now = time
                        return arrived
                    first = arrived
            spent[k] += duration
            now = end
            return first

        # Under a limit, `left` stays the whole size and `saved` counts up. Subtracting step after step from the size
        # would gather rounding errors, and they would decide whether the last step is a tie.
        saved = [0.0] * n

        def yielding_late(size: float, k: int) -> int:
            """Work until the limits let a preemption in. Return its class, or -1 if the job ends first."""
            begun, rules = now, classes[k]
            if (by := spend(size - saved[k], k, True)) < 0:
                return by
            done = now - begun
            stop = saved[k] + max(done, rules.min_run)
            if rules.quantum:
                stop = step_count(stop, rules.quantum, math.ceil) * rules.quantum
            ends = overrun(size, stop) <= 0
            spend(max((size if ends else stop) - saved[k] - done, 0.0), k, False)
            saved[k] = stop
            return -1 if ends else by

        def with_checkpoints(size: float, k: int) -> int:
            """Work where only a checkpoint saves progress. Return the preempting class, or -1 if the job ends."""
            rules, cost, by = classes[k], costs[k], -1
            step, safe_until = rules.checkpoint, saved[k] + rules.min_run
            written, last = round(saved[k] / step), step_count(size, step, math.ceil) - 1
            while True:
                start = saved[k]
                end = size if written >= last else (written + 1) * step
                is_exposed, exposed_from = True, start
                if safe_until > start and overrun(safe_until, start) > 0:  # the minimum run is not over
                    is_exposed = overrun(end, safe_until) > 0
                    exposed_from = safe_until if is_exposed else end
                    first = spend(exposed_from - start, k, False)
                    by = first if by < 0 else by
                if is_exposed and (by >= 0 or (by := spend(end - exposed_from, k, True)) >= 0):
                    return by
                if written >= last:
                    return -1
                written, saved[k] = written + 1, end
                first = spend(cost(), k, False) if cost else -1
                by = first if by < 0 else by
                if by >= 0 and overrun(safe_until, end) <= 0:
                    return by

        costs = [self._draws(c.checkpoint_cost) for c in classes]
        limited = [
            with_checkpoints if c.checkpoint else yielding_late if c.quantum or c.min_run else None for c in classes
        ]
        while True:
            if not present and (due > now or state_dependent):
                if due == np.inf and self._trace:
                    return
                if state_dependent:
                    due, kind = idle_arrival()
                    due += now
                if has_begun:
                    self.busy_periods.append(now)
                has_begun = True
                self.idle_periods.append(due - now)
                # The clock restarts with each busy period, so long runs lose no digits.
                now, present = 0.0, 1 << kind
                join[kind](now)
                due, kind = idle_arrival()
            while due <= now and not state_dependent:  # all jobs of one instant are there before the server chooses
                join[kind](now)
                present |= 1 << kind
                due, kind = idle_arrival()
                due += now
            k = (present & -present).bit_length() - 1
            if holding and k >= thresholds[holder := (holding & -holding).bit_length() - 1]:
                k = holder
            rules = classes[k]
            recorded, size, warmup, cooldown, pause, resume = laws[k]
            work = left[k]
            if work < 0:
                if started[k] < 0:
                    started[k] = now
                    if rules.threshold < k:
                        holding |= 1 << k
                if warmup and spend(warmup(), k, False) >= 0:
                    if cooldown:
                        spend(cooldown(), k, False)
                    continue
                work = (recorded or size)()
            elif resume[cause[k]] and (by := spend(resume[cause[k]](), k, rules.interruptible_resume)) >= 0:
                cause[k] = by
                if pause[by] and rules.pause_after_failed_resume:
                    spend(pause[by](), k, False)
                continue
            if serve := limited[k]:
                by, rest = serve(work, k), work  # its progress is in `saved`
                if by < 0 or rules.on_preemption != "keep":
                    saved[k] = 0.0
            else:
                begun, by = now, spend(work, k, True)
                rest = work - (now - begun)
            if by >= 0:
                policy = rules.on_preemption
                left[k] = max(rest, 0.0) if policy == "keep" else work if policy == "restart" else size()
                cause[k] = by
                if pause[by]:
                    spend(pause[by](), k, False)
                continue
            arrival = queues[k].popleft()
            self.responses[k].append(now - arrival)
            self.waits[k].append(started[k] - arrival)
            started[k] = left[k] = -1.0
            if holding:
                holding &= ~(1 << k)
            if not queues[k]:
                present ^= 1 << k
                self.emptied[k] = True
            if cooldown:
                spend(cooldown(), k, False)
