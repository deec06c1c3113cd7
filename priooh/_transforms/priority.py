"""The queue with constant arrival rates, in which one scalar fixed point serves every class.

    T_k(θ) = own_k · [(1 − ρ) η + Σ_{j>k} K_j(η)] / φ_{k+1}(η),      φ_k(η) = θ

Sums over classes are built one class at a time and shared, so the work grows linearly with their number.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import sympy as sp

from priooh._distributions.named_time import NamedTime
from priooh._errors import NoFormulaError
from priooh._rules.job import MarkedJob
from priooh._rules.notation import ALONE, IN_BUSY_PERIOD, UNTIL_DEPARTURE, in_busy_period_below
from priooh._symbolic.definitions import arguments_of, define, transform
from priooh._symbolic.expansion import Anchored
from priooh._symbolic.nodes import Case, Saturation, if_finite
from priooh._symbolic.notation import (
    LOAD,
    MAIN,
    MINOR,
    ROUTINE,
    TOTAL,
    WRITTEN_OUT,
    Family,
    Label,
    Role,
    classes_up_to,
    label,
    piece,
)
from priooh._transforms.fixed_point import THETA, FixedPoint, ScalarFixedPoint, Solved, U
from priooh._transforms.queue import Queue, Transform, once
from priooh._transforms.ranked_class import Place, rate_letter

ZERO, ONE = sp.S.Zero, sp.S.One


class PriorityQueue(Queue):
    @cached_property
    def _rates_below(self) -> list[sp.Expr]:
        sums = [ZERO, ZERO]
        for k, job_class in enumerate(self.classes, 2):
            letter = rate_letter(self.classes[: k - 1], self.is_slotted)
            words = {r"\nu": "rate of the batches of", r"\Lambda": "minus the log of the chance of a slot without"}
            name = label(f"{letter}_{{<{k}}}", f"{words.get(letter, 'arrival rate of')} {classes_up_to(k - 1)}", LOAD)
            sums.append(define(name, sums[-1] + self.marking(job_class._batch_rate(None), ZERO)))
        return sums

    def rate_below(self, k: int, level: int) -> sp.Expr:
        return self._rates_below[level]

    def throughput(self, k: int) -> sp.Expr:
        return self.places[k].rate

    # Loads.

    @cached_property
    def _loads_below(self) -> list[sp.Expr]:
        sums = [ZERO, ZERO]
        for k, place in self.places.items():
            name = rf"\rho_{{<{k + 1}}}" if k < self.n else r"\rho"
            sums.append(define(label(name, f"load of {classes_up_to(k)}", LOAD), sums[-1] + place.load))
        return sums

    def load_below(self, k: int) -> sp.Expr:
        return self._loads_below[k]

    def load_through(self, k: int) -> sp.Expr:
        return define(
            label(rf"\rho_{{\le {k}}}", f"load of {classes_up_to(k)}", LOAD), self.load_below(k) + self.places[k].load
        )

    def load(self, k: int | None) -> sp.Expr:
        return self.load_below(self.n + 1) if k is None else self.places[k].load

    def margins(self, k: int) -> list[sp.Expr]:
        return [1 - self.load_through(k)]

    def _busy_margin(self, level: int) -> sp.Expr:
        return 1 - self.load_below(level)

    # Busy periods.

    @cached_property
    def _ladder(self) -> tuple[list[sp.Expr], list[sp.Expr]]:
        """b_k(u) and ψ_{<k}(u) = Σ_{i<k} λ_i (1 − b_i(u)) for each k, so that φ_k(u) = u − ψ_{<k}(u)."""
        periods, psis = [ONE], [ZERO, ZERO]
        for k, place in self.places.items():
            job = MarkedJob(
                U, place.preemption_rate - psis[place.level], place, self._marks(periods, k), context=IN_BUSY_PERIOD
            )
            periods.append(place.named_job(job, place.period_family(k)))
            marks = self.marking(place.batch_rate, place.arrival(periods[k]))
            psis.append(self._psi(k, psis[k] + marks, self.load_below(k + 1)))
        return periods, psis

    def _marks(self, periods: list[sp.Expr], level: int) -> Callable[[int], sp.Expr]:
        return lambda i: self.places[i].arrival(periods[i]) if i < level else ONE

    def _psi(self, k: int, value: sp.Expr, load: sp.Expr) -> sp.Expr:
        symbol = r"\psi_{1}" if k == 1 else rf"\psi_{{\le {k}}}"
        about = f"work inflow of {classes_up_to(k)}"
        family = Family(symbol, "cumulant", -1, self._totals, f"m_{{{k},#}}", about, adjusted=not self._is_classical)
        family = replace(family, shown=f"rate of the marked busy periods that {classes_up_to(k)} start{'s' * (k == 1)}")
        return value if value == 0 else transform(family, Anchored(value, ZERO, -load))

    @cached_property
    def _is_classical(self) -> bool:
        """Whether no class has any overhead, so that the textbooks have its formulas."""
        return all(place.mean_effective_size == place.size.mean for place in self.places.values())

    @property
    def _totals(self) -> Role:
        return WRITTEN_OUT if self._is_classical else TOTAL

    def _blocking_family(self, k: int) -> Family:
        about = "blocking by worse classes"
        return Family(f"K_{{>{k}}}", "moment", -1, self._totals, rf"\kappa_{{{k},#}}", about)

    def job(self, place: Place, level: int) -> MarkedJob:
        """The job when each arrival of a class better than `level` starts a busy period."""
        periods, psis = self._ladder
        level = min(level, place.level)
        w = place.preemption_rate - psis[level]
        context = IN_BUSY_PERIOD if level == place.level else in_busy_period_below(level) if level > 1 else ALONE
        return MarkedJob(U, w, place, self._marks(periods, level), context=context)

    def _job_in_period(self, k: int, level: int) -> tuple[MarkedJob, sp.Expr]:
        place = self.places[k]
        job = self.job(place, level)
        return job, self._ladder[0][k] if k <= level else place.named_job(job, place.period_family(level))

    def _duration_in_period(self, time: NamedTime, level: int) -> sp.Expr:
        return time(U)

    def _solve(self, level: int) -> FixedPoint:
        periods, psis = self._ladder
        return ScalarFixedPoint(
            level, psis[level], self._rates_below[level], periods[1:level], self.in_u, self.fixed_point
        )

    @property
    def _unmarked(self) -> FixedPoint:
        return self.fixed_point(1)

    def phi(self, k: int) -> sp.Expr:
        return transform(Family(rf"\varphi_{{{k}}}", sign=-1), U - self._ladder[1][k])

    # What worse classes add to the wait.

    def share(self, j: int) -> sp.Expr:
        """The share of class j's jobs that get served: 1 unless the queue is overloaded."""
        free, load = 1 - self.load_below(j), self.places[j].load
        share = Saturation(ONE, free - load, Case(free / load, free, ZERO))
        for holder in self._holders:
            if holder.level <= j < holder.k:
                share = self._if_held_by(holder, ZERO, share)
        return define(_share_label(j), share)

    @cached_property
    def _holders(self) -> list[Place]:
        """The classes whose job may never end, and would then keep out the classes that cannot preempt it."""
        return [place for place in self.places.values() if place.level < place.k and place.endless]

    def _if_held_by(self, place: Place, held: sp.Expr, otherwise: sp.Expr) -> sp.Expr:
        """`held` where a job of this class gets the server and never ends."""
        assert place.endless
        work, _ = place.endless
        gets_server = 1 - self.load_below(place.k)
        return if_finite(work, otherwise, Case(held, gets_server, otherwise))

    def blocking(self, place: Place, k: int) -> sp.Expr:
        """K_j(u), as class k sees it."""
        job = self.job(place, k)
        if 1 < place.level <= k:  # class k waits for the whole job
            return place.rate * (1 - self._ladder[0][place.k])
        if place.rule.blocking_depends_on_waiting_class:
            job = replace(job, theta=self.phi(k), waiting_class=k)
        else:
            job = replace(job, w=ZERO + place.preemption_rate)
        value = place.written(place.rule.blocking, job)
        if value is None:
            raise NoFormulaError(
                f"{place.job_class._where}: rule {place.rule.title} gives no blocking transform K, "
                "so the response time of better classes is not known"
            )
        place.check(lambda: self.in_u.of(value)[0], ZERO, "K must be 0 at u = 0")
        place.check(lambda: -self.in_u.of(value)[1], place.load, "K'(0) must be the class's load")
        return value

    def served(self, j: int, k: int = 1) -> list[tuple[sp.Expr, Place]]:
        """Weights for class j's K, as class k sees it. If a job may never end, a stand-in takes over there."""
        place = self.places[j]
        if not place.endless or place.level <= k < j:  # a class that cannot preempt such a job waits for ever
            return [(self.share(j), place)]
        work, stand_in = place.endless
        # The job fills all the time that the classes which preempt it leave free.
        endless = self._if_held_by(place, (1 - self.load_below(place.level)) / stand_in.load, ZERO)
        weights = [if_finite(work, self.share(j), ZERO), endless]
        return [(define(_share_label(j), w), p) for w, p in zip(weights, (place, stand_in), strict=True)]

    def _delays(self, j: int, k: int) -> list[tuple[sp.Expr, sp.Expr]]:
        """(weight, K_j(u) − ρ_j u). A K that is linear delays nobody, and is left out."""
        found = []
        for weight, place in self.served(j, k):
            value = self.blocking(place, k)
            if weight != 0 and value != 0 and arguments_of(value / U):
                found.append(
                    (weight, transform(Family(f"K_{{{j}}}", sign=-1), Anchored(value - place.load * U, ZERO, ZERO)))
                )
        return found

    @cached_property
    def _idle(self) -> sp.Expr:
        return Saturation(1 - self.load(None), 1 - self.load(None), ZERO)

    def _idling(self) -> sp.Expr:
        """What a unit share of idle time adds to Σ K."""
        return U

    def _clearing(self, k: int, psi: sp.Expr) -> sp.Expr:
        """The denominator of the wait, given ψ for the classes up to k."""
        return U - psi

    @cached_property
    def _shared_delays(self) -> dict[int, tuple[sp.Expr, sp.Expr]]:
        delay = Anchored(self._idling() - U, ZERO, ZERO)
        return {self.n: (self._idle * delay if delay != 0 else ZERO, ZERO)}

    def _delay(self, k: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """Σ_{j>k} (K_j(u) − ρ_j u), and weights that diverge if a worse class holds the server for ever."""
        shared = self._shared_delays
        for j in range(min(shared), k, -1):
            terms = [] if j in self._tagged_rules else self._delays(j, j - 1)
            total = sp.Add(shared[j][0], *(weight * delay for weight, delay in terms))
            weights = define(piece(), sp.Add(shared[j][1], *(weight for weight, _ in terms)))
            shared[j - 1] = transform(self._blocking_family(j - 1), total), weights
        own = [term for j in self._tagged_rules if j > k for term in self._delays(j, k)]
        total = sp.Add(shared[k][0], *(w * delay for w, delay in own))
        return transform(self._blocking_family(k), total), [shared[k][1], *(w for w, _ in own)]

    @cached_property
    def _tagged_rules(self) -> dict[int, Place]:
        """The classes whose K depends on the class that waits."""
        return {j: p for j, p in self.places.items() if p.rule.blocking_depends_on_waiting_class or 1 < p.level < j}

    def _setup(self, k: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """[(1 − ρ) u + Σ_{j>k} K_j(u)] / u."""
        delay, weights = self._delay(k)
        about = "wait for worse classes"
        cumulants = Family(f"P_{{{k}}}", "cumulant", 1, MINOR, f"p_{{{k},#}}", about)
        return transform(Family(f"P_{{{k}}}", cumulants=cumulants), 1 - self.load_through(k) + delay / U), weights

    # The times of class k.

    @once
    def _own(self, k: int) -> tuple[str, sp.Expr, sp.Expr]:
        """The residence time's symbol, its transform in u or in θ, and the same in the form for cumulants."""
        place = self.places[k]
        job, period = self._job_in_period(k, k)
        direct = place.level == 1 < k  # nothing prolongs it
        own = place.written(place.rule.residence, replace(job, theta=THETA if direct else self.phi(place.level)))
        if own is None:
            return rf"B_{{<{place.level}}}(\mathcal{{J}}_{{{k}}})", period, self.steadied(period, job, 1)
        place.check(lambda: self.in_u.of(own)[0], ONE, "the residence transform must be 1 at u = 0")
        own = own if direct else job.named(UNTIL_DEPARTURE, own)
        return f"V_{{{k}}}", own, own if direct else self.steadied(own, job, 1)

    def residence_time(self, k: int) -> Transform:
        place = self.places[k]
        root, (symbol, own, steady) = self.fixed_point(place.level), self._own(k)
        family = Family(symbol, "moment")
        return Transform(
            self,
            symbol,
            transform(family, root.at(own)),
            self._busy_margin(place.level) if U in arguments_of(own) else ONE,
            root.at(steady),
            lambda: place.rule.least_residence(place.size.distribution),
            heaviest=lambda: place.rule.heaviest_residence_atom(place.size.distribution),
        )

    @once
    def _found(self, k: int) -> tuple[sp.Expr, list[sp.Expr]]:
        """The transform in u of the work that a job finds ahead of it."""
        setup, weights = self._setup(k)
        psi = Anchored(self._ladder[1][k + 1], ZERO, -self.load_through(k))
        left = self._clearing(k, psi) / U if self.is_slotted else 1 - psi / U
        about = f"wait for {classes_up_to(k)}"
        cumulants = Family(f"Q_{{{k}}}", "cumulant", -1, MINOR, f"q_{{{k},#}}", about)
        backlog = transform(Family(rf"\Phi_{{{k}}}", sign=-1, cumulants=cumulants), left)
        mates = self.places[k].ahead(self._ladder[0][k])
        about = "work that a job finds ahead of it"
        return transform(
            Family(f"Q_{{{k}}}", "moment", 1, Role(30), f"Q_{{{k},#}}", about), setup * mates / backlog
        ), weights

    def _first_work(self, k: int, value: sp.Expr, about: str) -> sp.Expr:
        """The time is a busy period of the better classes, which this work starts."""
        role, about = Role(2000) if self._is_classical else MAIN, f"work that a job {about}"
        named = Family("", "cumulant", 1, role, f"w_{{{k},#}}", about)
        special = (replace(named, letter=f"{letter}_{{{k}}}").coefficient(m) for m, letter in enumerate("wv", 1))
        cumulants = replace(named, symbol=f"U_{{{k}}}", special=tuple(special))
        moments = replace(cumulants, kind="moment", role=MAIN, letter=f"u_{{{k},#}}", special=cumulants.special[:1])
        return transform(replace(moments, cumulants=cumulants), value)

    def waiting_time(self, k: int) -> Transform:
        root, (found, weights) = self.fixed_point(k), self._found(k)
        expr = transform(Family(f"W_{{{k}}}", "moment", role=MINOR), root.at(found))
        grouped = root.at(self._first_work(k, found.value, "finds ahead of it")) if arguments_of(found) else None
        published = partial(self._published, k, ONE)
        return Transform(self, f"W_{{{k}}}", expr, self.margins(k)[0], grouped, weights=weights, published=published)

    def response_time(self, k: int) -> Transform:
        wait, residence, (_, own, steady) = self.waiting_time(k), self.residence_time(k), self._own(k)
        if U in arguments_of(own) and self.places[k].level == k:
            grouped = self.fixed_point(k).at(self._first_work(k, steady * self._found(k)[0], "finds or brings"))
        else:
            own = self.fixed_point(self.places[k].level).at(own)
            grouped = (residence.grouped or ONE) * (wait.grouped or ONE)
        expr, published = residence.expr * wait.expr, partial(self._published, k, own)
        return replace(
            wait,
            symbol=f"T_{{{k}}}",
            expr=expr,
            grouped=grouped,
            least=residence.least,
            heaviest=residence.heaviest,
            published=published,
        )

    def _published(self, k: int, own: sp.Expr) -> sp.Expr:
        """The form in this module's first lines."""
        worse = [
            weight
            * transform(
                Family(f"K_{{{j}}}", shown=f"what class {j} adds to the wait of better ones"), self.blocking(place, k)
            )
            for j in range(k + 1, self.n + 1)
            for weight, place in self.served(j, k)
        ]
        (periods, psis), root = self._ladder, self.fixed_point(k)
        wait = sp.Add(self._idle * self._idling(), *worse) / self._clearing(k, psis[k + 1])
        wait *= self.places[k].ahead(periods[k])
        return own * root.at(wait) if own.has(Solved) else root.at(own * wait)

    def extra_work(self, k: int) -> Transform:
        setup, weights = self._setup(k)
        backlog = transform(Family(rf"\Phi_{{<{k}}}", sign=-1), 1 - self._ladder[1][k] / U)
        margin = self.margins(k)[0]
        body = transform(Family(f"x_{{{k}}}"), (1 - self.load_below(k)) / margin * setup / backlog)
        return Transform(self, f"X_{{{k}}}^{{*}}", self.fixed_point(k).at(body), margin, weights=weights)


def _share_label(j: int) -> Label:
    return label(rf"\chi_{{{j}}}", f"share of the jobs of class {j} that get served", ROUTINE)


def excess(time: Transform, mean: sp.Expr) -> Transform:
    """The time left of `time` at a random moment in it."""
    if time.queue.is_slotted:
        raise NoFormulaError("we have no formula for an excess in slotted time")
    symbol = rf"({time.symbol})_{{\mathrm{{e}}}}"
    expr = transform(Family(symbol, "moment"), Anchored((1 - time.expr) / (THETA * mean), ONE))
    return Transform(
        time.queue,
        symbol,
        expr,
        time.margin,
        weights=[*time.weights, mean],
        durations=time.durations,
        divisions=time.divisions + 1,
    )
