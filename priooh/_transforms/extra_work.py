"""The cases of the extra work X*: the paper's lemma, corrected.

Rows (d), (e) and (g) use D^rem, what is left of a failed resume after its first better arrival.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import sympy as sp

from priooh._rules.phased import PhasedRule
from priooh._symbolic.definitions import transform
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.notation import Family
from priooh._transforms.fixed_point import U
from priooh._transforms.priority import PriorityQueue, excess
from priooh._transforms.queue import Transform
from priooh._transforms.ranked_class import Place


class Row(NamedTuple):
    letter: str
    classes: dict[str, int]
    probability: sp.Expr
    law: Transform


class _Table:
    def __init__(self, queue: PriorityQueue, k: int) -> None:
        self.queue, self.k, self.root = queue, k, queue.fixed_point(k)
        self.margin = queue.margins(k)[0]
        self.free = 1 - queue.load_below(k)

    def found(self, letter: str, classes: dict[str, int], share: sp.Expr, start: str, body: sp.Expr) -> Row:
        """The tagged job itself starts the busy period, in a state that takes `share` of the time."""
        symbol = f"B_{{<{self.k}}}({start})" if start else "0"
        law = Transform(self.queue, symbol, self.root.at(body), self.free)
        return Row(letter, classes, share * self.free / self.margin, law)

    def during(self, letter: str, classes: dict[str, int], rate: sp.Expr, start: str, body: sp.Expr) -> Row:
        """The tagged job arrives during one of the busy periods that begin at `rate`."""
        work = self.queue.in_u.of(body)[1]
        period = self.found(letter, classes, rate, start, body).law
        return Row(letter, classes, rate * work / self.margin, excess(period, work / self.free) if work else period)

    def arrival(self, i: int) -> tuple[str, sp.Expr]:
        """The name of what class i brings at once, and the transform of its busy period."""
        place = self.queue.places[i]
        letter = "B" if place.job_class._has_batches else "J"
        return rf"\mathcal{{{letter}}}_{{{i}}}", place.arrival(self.root.periods[i - 1])

    def rows(self) -> Iterator[Row]:
        queue, k = self.queue, self.k
        idle = queue._idle
        for i in range(1, k):
            yield self.during("a", {"i": i}, idle * queue.places[i].batch_rate, *self.arrival(i))
        for j in range(k + 1, queue.n + 1):
            for weight, place in queue.served(j, k):
                yield from self.worse_class(weight, place)
        yield self.found("h", {}, idle, "", sp.S.One)

    def worse_class(self, weight: sp.Expr, place: Place) -> Iterator[Row]:
        rule, j, job = place.rule, place.k, place.alone
        if not (isinstance(rule, PhasedRule) and rule.is_the_papers):
            yield self.whole_class(weight, place)
            return
        pause, resume = rule.chain.times(job)
        sigma, rate = weight * place.original_load, place.preemption_rate
        yield from self.started_by("bcf", j, sigma, f"C_{{{j}}}", pause(U))
        if not resume.is_zero and rate != 0:
            tail = resume.tail(rate)
            rest = transform(Family(rf"D_{{{j}}}^{{\mathrm{{rem}}}}", "moment"), resume.between(U, rate) / tail)
            failed = sigma * rate * tail / resume(rate)
            yield from self.started_by("deg", j, failed, rf"D_{{{j}}}^{{\mathrm{{rem}}}} + C_{{{j}}}", rest * pause(U))

    def started_by(self, letters: str, j: int, share: sp.Expr, start: str, body: sp.Expr) -> Iterator[Row]:
        for i in range(1, j):
            rate = share * self.queue.places[i].batch_rate
            if i < self.k:
                arrival, period = self.arrival(i)
                yield self.during(letters[0], {"i": i, "j": j}, rate, f"{start} + {arrival}", body * period)
            else:
                yield self.during(letters[1], {"l": i, "j": j}, rate, start, body)
        yield self.found(letters[2], {"j": j}, share, start, body)

    def whole_class(self, weight: sp.Expr, place: Place) -> Row:
        """Under any other rule, K_j stands for all of class j's rows."""
        blocking = Anchored(self.queue.blocking(place, self.k), sp.S.Zero, -place.load)
        body = transform(Family(f"x_{{{place.k}}}"), self.free * blocking / (place.load * self.queue.phi(self.k)))
        law = Transform(self.queue, f"X_{{{self.k},{place.k}}}^{{*}}", self.root.at(body), self.free)
        return Row("K", {"j": place.k}, weight * place.load / self.margin, law)


def cases(queue: PriorityQueue, k: int) -> list[Row]:
    """The rows that can occur, in the paper's order."""
    rows = (row for row in _Table(queue, k).rows() if row.probability != 0)
    return sorted(rows, key=lambda row: row.letter.lower())
