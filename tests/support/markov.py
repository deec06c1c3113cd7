"""The queue's own Markov chain, for phase-type laws. It knows the scheduling rules and no formula.

A class is a dict with `rate`, `rule`, `size`, and optionally `pause`, `resume`, `warmup` and `cooldown`.
A law is a list of branches (probability, phases, mean), each an Erlang. `pause` and `resume` may be a tuple
of laws, one for each better class. Only the first `threshold` classes go before a job that has started.
"""

from math import prod

import numpy as np
import scipy.sparse

FRESH, BEGUN = ("fresh",), ("begun",)


def _replace(items, index, value):
    return (*items[:index], value, *items[index + 1 :])


class Chain:
    """A state is (jobs of each class, each class's oldest job, what the server does).

    The oldest job is FRESH, BEGUN after a failed warm-up, or ("paused", phase of its work, the class that
    preempted it). The server is None, or (activity, class, phase, the first better class to arrive during it).
    """

    def __init__(self, classes, cut):
        self.classes, self.cut = classes, cut
        n = len(classes)
        self.states = [((0,) * n, (FRESH,) * n, None)]
        index, moves = {self.states[0]: 0}, []
        for source, state in enumerate(self.states):
            for rate, target in self._moves(*state):
                if target not in index:
                    index[target] = len(self.states)
                    self.states.append(target)
                moves.append((rate, index[target], source))
        rates, targets, sources = zip(*moves, strict=True)
        flow = scipy.sparse.csr_array((rates, (targets, sources)), shape=(len(index),) * 2)
        out, p = flow.sum(axis=0), np.eye(1, len(index))[0]
        for _ in range(2000):
            before = p
            for _ in range(50):
                p = 0.2 * p + 0.8 * (flow @ p) / out
            p /= p.sum()
            if np.abs(p - before).sum() < 1e-15:
                break
        self.probabilities = p

    def response_moments(self, k, orders=(1, 2, 3)):
        """Of class k from 0, by Little's law: E[N (N − 1) ... (N − m + 1)] = λ^m E[T^m]."""
        jobs = self.jobs(k)
        rate = self.classes[k]["rate"]
        return [self.probabilities @ prod(jobs - i for i in range(m)) / rate**m for m in orders]

    def jobs(self, k):
        return np.array([counts[k] for counts, _, _ in self.states])

    def share(self, activity, k):
        return self.probabilities @ [bool(server) and server[:2] == (activity, k) for _, _, server in self.states]

    def _law(self, activity, k, heads):
        law = self.classes[k].get(activity)
        return law[heads[k][2]] if isinstance(law, tuple) else law

    def _begin(self, activity, k, counts, heads):
        """The states, with their probabilities, in which `activity` has just begun."""
        law = self._law(activity, k, heads)
        if not law:
            yield from self._finish(activity, k, None, counts, heads)
        for chance, phases, mean in law or ():
            yield chance, (counts, heads, (activity, k, (phases, phases / mean), None))

    def _choose(self, counts, heads):
        k = next((k for k, count in enumerate(counts) if count), None)
        if k is None:
            return [(1, (counts, heads, None))]
        holder = next((j for j, head in enumerate(heads) if head != FRESH), None)
        if holder is not None and k >= self.classes[holder].get("threshold", holder):
            k = holder
        return self._begin("warmup" if heads[k] in (FRESH, BEGUN) else "resume", k, counts, heads)

    def _finish(self, activity, k, spoiler, counts, heads):
        if activity == "size":
            return self._begin("cooldown", k, _replace(counts, k, counts[k] - 1), heads)
        if activity == "warmup":
            is_held = spoiler is not None and "threshold" in self.classes[k]
            heads = _replace(heads, k, BEGUN if is_held else FRESH)
            return self._begin("size" if spoiler is None else "cooldown", k, counts, heads)
        if activity == "resume" and spoiler is None and self.classes[k]["rule"] == "repeat-different":
            return self._begin("size", k, counts, _replace(heads, k, FRESH))
        if activity == "resume" and spoiler is None:
            return [(1, (counts, _replace(heads, k, FRESH), ("size", k, heads[k][1], None)))]
        if activity == "resume":
            return self._pause(k, heads[k][1], spoiler, counts, heads)
        return self._choose(counts, heads)

    def _paused(self, k, phase, cause, heads):
        matters = any(isinstance(self.classes[k].get(field), tuple) for field in ("pause", "resume"))
        return _replace(heads, k, ("paused", phase, cause if matters else 0))

    def _pause(self, k, phase, cause, counts, heads):
        return self._begin("pause", k, counts, self._paused(k, phase, cause, heads))

    def _arrive(self, i, counts, heads, server):
        if server is None:
            return self._choose(counts, heads)
        activity, k, phase, spoiler = server
        rule = self.classes[k]["rule"]
        if i >= self.classes[k].get("threshold", k):
            return [(1, (counts, heads, server))]
        if activity == "size" and rule == "repeat-different":
            return self._pause(k, None, i, counts, heads)
        if activity == "size" and rule != "none":
            return self._pause(k, phase, i, counts, heads)
        if activity == "resume" and rule == "interruptible-resume":
            return self._choose(counts, heads)
        if activity == "resume" and rule == "interruptible-resume-repause":
            return self._begin("pause", k, counts, heads)
        if activity in ("resume", "warmup") and spoiler is None:
            spoiler = self._paused(k, phase, i, heads)[k][2] if activity == "resume" else 0
        return [(1, (counts, heads, (activity, k, phase, spoiler)))]

    def _moves(self, counts, heads, server):
        for i, job_class in enumerate(self.classes if sum(counts) < self.cut else ()):
            for chance, state in self._arrive(i, _replace(counts, i, counts[i] + 1), heads, server):
                yield job_class["rate"] * chance, state
        if server:
            activity, k, (phases, speed), spoiler = server
            if phases > 1:
                yield speed, (counts, heads, (activity, k, (phases - 1, speed), spoiler))
            else:
                for chance, state in self._finish(activity, k, spoiler, counts, heads):
                    yield speed * chance, state
