"""The distribution function and quantiles of one time."""

from __future__ import annotations

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from priooh._accuracy import report_miss
from priooh._distributions.engine import DistributionEngine
from priooh._distributions.named_time import DistributionNode, Pgf
from priooh._distributions.quadrature import Array
from priooh._errors import ModelError
from priooh._symbolic.definitions import Named, in_order
from priooh._symbolic.evaluate import evaluate, is_positive, to_float
from priooh._tails import panel as inversion
from priooh._tails.atom_search import Atoms, Search, common_step
from priooh._tails.panel import SLACK, Panel, Settled, start_together
from priooh._tails.quantile import at_level
from priooh._transforms.fixed_point import Solved
from priooh._transforms.queue import Transform

_OCTAVES = 6  # that one search for atoms serves
_THOROUGH = 6  # levels after which the atoms that a first search missed are the likely obstacle


class Tail:
    """All the numbers that come from one transform."""

    def __init__(self, time: Transform) -> None:
        self.time, self._expr = time, time.grouped or time.expr
        self.is_stable = is_positive(time.margin)
        self.never_ends = not (self.is_stable or time.holds_in_overload) or any(
            evaluate(w) is None for w in time.must_be_finite
        )
        self._panels: dict[tuple[int, int], Panel] = {}
        self._atoms: dict[tuple[int, int], Atoms] = {}
        self._quantiles: dict[float, tuple[float, float, float]] = {}

    @cached_property
    def _function(self) -> Callable[[Array], Array]:
        return self.time.queue.numerics.of(self._expr)

    def lst(self, theta: Array) -> Array:
        """The transform, for Re θ > 0."""
        if self.never_ends:
            return np.zeros_like(theta)
        values = self._function(theta)
        if self.time.divisions:
            self._mend(theta, values)
        if not np.all(np.isfinite(values)):
            raise ModelError(f"the transform could not be evaluated at θ = {theta[~np.isfinite(values)][0]:.6g}")
        return values

    def _mend(self, theta: Array, values: Array) -> None:
        """Each excess divides a difference by θ. Where that loses too many digits, the Taylor series takes over."""
        size = np.abs(theta) * (self._mean if math.isfinite(self._mean) else self._scale)
        error = 1e-16 / size ** (self.time.divisions)
        moments, partial_sum = self.time.queue.in_theta.of(self._expr), np.ones_like(theta)
        for n in range(1, 13):
            if not (error > 1e-13).any() or not math.isfinite(moment := to_float(moments[n])):
                break
            term = (-theta) ** n * (moment / math.factorial(n))  # which bounds the error of the sum before it
            better = np.abs(term) < error
            partial_sum = partial_sum + term
            values[better], error[better] = partial_sum[better], np.abs(term[better])
        if (error > 1e-8).any():
            report_miss(f"the transform at θ = {theta[np.argmax(error)].real:.6g} may be off by {error.max():.1g}")

    @cached_property
    def _laws(self) -> list[DistributionEngine]:
        """The durations that the transform holds, within fixed points too."""
        roots = [self._expr]
        points = {
            node.fixed_point
            for e in roots + [s.value for s in in_order(roots, _is_constant)]
            for node in e.atoms(Solved)
        }
        roots += [equation for point in points for equation in point.maps]
        values = roots + [s.value for s in in_order(roots, _is_constant)]
        nodes = (node for value in values for node in value.atoms(DistributionNode) if not isinstance(node, Pgf))
        return list({node.time: node.time.distribution for node in nodes}.values())

    @cached_property
    def _settings(self) -> inversion.Settings:
        shape = set().union(*(law.tail_features() for law in self._laws))
        return inversion.KINKED if "kinks" in shape else inversion.HEAVY if shape else inversion.SMOOTH

    @cached_property
    def _least(self) -> float:
        return self.time.least()

    @cached_property
    def _mean(self) -> float:
        """nan if it is infinite."""
        return to_float(self.time.queue.in_theta.of(self.time.expr)[1])

    @cached_property
    def _scale(self) -> float:
        return max((float(law.magnitude()) for law in self._laws), default=1.0)

    @cached_property
    def escape(self) -> float:
        """The chance that the time never ends, as an overloaded busy period may not."""
        if not self.time.holds_in_overload or (self.is_stable and math.isfinite(self._mean)):
            return 0.0
        chance = 1 - float(self.lst(np.array([1e-18 / self._scale]))[0].real)
        return chance if chance > 1e-8 else 0.0

    # Panels.

    @cached_property
    def _step(self) -> float | None:
        own = (law for job_class in self.time.queue.arrivals.classes for _, law in job_class.durations)
        return common_step(dict.fromkeys([*own, *self._laws]))

    def _atoms_up_to(self, t: float, effort: int) -> Atoms:
        queue, octave = self.time.queue, _OCTAVES * math.ceil(math.log2(max(t, 1e-150)) / _OCTAVES)
        if not (heaviest := self.time.heaviest()):
            return Atoms(np.empty(0), np.empty(0))
        if not any(law.heaviest_atom and law.atoms()[0].any() for law in self._laws):  # only 0 can be an atom
            octave = 0
        if (key := (octave, effort)) not in self._atoms:
            # A value of one large sample and a value of another make too light an atom to matter.
            light = frozenset(
                k for k, c in enumerate(queue.arrivals.classes, 1) if c.size.heaviest_atom * heaviest < 3e-7
            )
            if (shared := (*key, light, self._step)) not in queue.searches:
                queue.searches[shared] = Search(queue.numerics, self._step, 1.6 * 2.0**octave, effort, light)
            self._atoms[key] = queue.searches[shared].atoms(self._expr)
        return self._atoms[key]

    def _octave(self, t: Array) -> Array:
        # Shorter panels would overflow e^(θ · least).
        return np.ceil(np.log2(np.maximum(t - self._least, max(self._least / 40, 1e-150)))).astype(int)

    @cached_property
    def _first_octave(self) -> int:
        """The lowest in which a quantile is sought."""
        return max(int(self._octave(np.array(self._least))), math.ceil(math.log2(1e-32 * self._scale)))

    def _panel(self, octave: int, effort: int = 0) -> Panel:
        if (octave, effort) not in self._panels:
            top = 2.0**octave
            panel = copy.copy(self._panel(octave)) if effort else Panel(self.lst, self._least, top, self._settings)
            panel.use(self._atoms_up_to(self._least + top, effort))
            self._panels[octave, effort] = panel
        return self._panels[octave, effort]

    def _settled(self, octave: int, t: Array) -> tuple[Settled, Array]:
        """The tail at times of one panel, and the effort on atoms that each needed."""
        panel, levels, efforts = self._panel(octave), self._settings.levels, np.zeros(len(t), int)
        if not panel.atoms.missed:
            return panel.settled(t), efforts
        found = panel.settled(t, levels[:_THOROUGH])
        if (again := found.error > 2 * self._settings.goal).any():
            efforts[again] = 1
            for column, better in zip(found, self._panel(octave, 1).settled(t[again]), strict=True):
                column[again] = better
        return found, efforts

    def _tail_at(self, t: Array) -> tuple[Array, Array]:
        start = self._atoms_up_to(self._least, 0) if (t * (1 - SLACK) <= self._least).any() else None
        at_least = float(start.masses[start.values <= self._least * (1 + SLACK)].sum()) if start else 0.0
        value, error = np.where(t * (1 + SLACK) < self._least, 1.0, 1 - at_least), np.zeros(len(t))
        later, octaves = t * (1 - SLACK) > self._least, self._octave(t)
        for octave in np.unique(octaves[later]).tolist():
            members = np.flatnonzero(later & (octaves == octave))
            for i in np.split(members, range(4096, len(members), 4096)):
                value[i], error[i], _ = self._settled(octave, t[i])[0]
        value = np.where(np.abs(value) < np.minimum(error, self._settings.goal), 0, value)
        return np.clip(value, 0, 1), error

    # What users ask.

    def ccdf(self, t: Array) -> tuple[Array, Array]:
        """P(T > t) and its estimated error, for a row of times."""
        if self.never_ends:
            return np.ones(len(t)), np.zeros(len(t))
        value, error = np.where(t > 0, self.escape if (t > 1e140).any() else 0.0, 1.0), np.zeros(len(t))
        finite = np.flatnonzero((t >= 0) & (t <= 1e140))
        finite = finite[np.argsort(t[finite])]
        found, error[finite] = self._tail_at(t[finite])
        value[finite] = np.minimum.accumulate(found)
        error[finite] = np.maximum(error[finite], found - value[finite])
        allowed = np.full(len(t), self._settings.promise)
        if self._settings is inversion.SMOOTH:
            allowed = np.minimum(allowed, 1e-3 * np.maximum(value, 1e-9) + 1e-12)
        if (missed := error > allowed).any():
            worst = np.argmax(np.where(missed, error, 0))
            report_miss(f"P(T > {t[worst]:.6g}) = {value[worst]:.6g} may be off by {error[worst]:.1g}")
        return value, error

    def quantile(self, p: float) -> tuple[float, float]:
        """The least t with P(T ≤ t) ≥ p, and its estimated error."""
        if self.never_ends or p == 1 or 1 - p <= self.escape:
            return math.inf, 0.0
        if p not in self._quantiles:
            self._quantiles[p] = self._quantile(1 - p)
        t, error, in_chance = self._quantiles[p]
        if in_chance > 0.02 * min(p, 1 - p) or in_chance > self._settings.promise:
            report_miss(f"the {p:g} quantile {t:.6g} is uncertain: probabilities there may be off by {in_chance:.1g}")
        return t, error

    def _quantile(self, q: float) -> tuple[float, float, float]:
        """The time, its error, and that of the probabilities there."""
        if self._tail_at(np.array([self._least]))[0][0] <= q + 1e-13:
            return self._least, 0.0, 0.0
        t, is_atom, error, density = self._crossing(q)
        is_flat = density * (t - self._least) < 10 * error
        if is_atom:  # q may be at its foot, and so at the top of an earlier one
            (before,), (error,) = self._tail_at(np.array([t * (1 - 1e-10)]))
            is_flat = before <= q + error + 1e-13
        if is_flat and error < 0.01 * min(q, 1 - q):
            # The tail is flat at this height, and the least such time is where the flat stretch begins.
            t, is_atom, error, density = self._crossing(q + 2 * error + 1e-3 * self._settings.goal)
        if not is_atom and (atom := self._atom_before(t, q, density, error)) is not None:
            t, is_atom = atom, True
        return (t, 0.0, 0.0) if is_atom else (t, error / density if density > 0 else math.inf, error)

    def _atom_before(self, t: float, q: float, density: float, error: float) -> float | None:
        """The last atom up to t, if q is at its top as far as can be told."""
        values, masses, _ = self._panel(int(self._octave(np.array(t)))).atoms
        if not (index := int(np.searchsorted(values, t * (1 + SLACK), "right"))):
            return None
        atom, mass = float(values[index - 1]), float(masses[index - 1])
        if (t - atom) * density > min(10 * error + self._settings.goal, mass):
            return None
        (value,), (doubt,) = self._tail_at(np.array([atom]))
        return atom if value <= q + min(doubt + 1e-13, mass / 2) else None

    def _crossing(self, q: float) -> tuple[float, bool, float, float]:
        """Where the tail first reaches q; whether that is an atom; and the tail's error and slope there."""
        octave, level, effort = self._locate(q), self._settings.levels.start, 0
        for _ in range(40):
            panel, least = self._panel(octave, effort), self._least
            is_first = octave <= self._first_octave
            low, high = least + (0 if is_first else panel.top / 2), least + panel.top
            t, is_atom = at_level(panel, q, level, low * (1 + 2 * SLACK), high)
            if t == 0:  # or too small to tell from it
                return 0.0, True, 0.0, math.inf
            (_, (error,), (needed,)), (needed_effort,) = self._settled(octave, np.array([t]))
            if needed > level or needed_effort > effort:
                level, effort = max(level, int(needed)), max(effort, int(needed_effort))
                continue
            here = panel.at_level(np.array([t]), level)[0]
            # A coarse look may have chosen the neighbour of the right panel.
            if t >= high and here > q + error:
                octave += 1
            elif t <= low * (1 + 1e-11) and not is_first and self._tail_at(np.array([low]))[0][0] <= q:
                octave -= 1
            else:
                return t, is_atom, float(error), panel.density(t, level)
        raise ModelError(f"the {1 - q:g} quantile lies beyond the reach of numerical inversion")

    def _guess(self, q: float) -> int:
        """The octave in which an exponential tail of the same mean would reach q."""
        spread = self._mean - self._least if self._mean > self._least else self._scale
        return max(math.ceil(math.log2(spread * max(-math.log(q), 1e-3))), self._first_octave)

    def prepare(self, chances: Array) -> None:
        """Start the panels that these quantiles are likely to need. One long evaluation is cheaper than several."""
        inside = [p for p in chances.tolist() if 0 < p < 1 and p not in self._quantiles]
        if len(inside) > 1 and not self.never_ends and math.isfinite(self._mean):
            start_together([self._panel(octave) for octave in sorted({self._guess(1 - p) for p in inside})])

    def _locate(self, q: float) -> int:
        """The octave in which the tail reaches q, by a coarse look from a guess."""
        least, level = self._least, self._settings.levels.start
        octave = self._guess(q)
        short = self._first_octave - 1  # the highest octave that is known to fall short
        for _ in range(400):
            panel = self._panel(octave)
            # Each halving blurs the picture, so a few are all that one panel can tell.
            ends = panel.at_level(least + panel.top * 0.5 ** np.arange(4), level)
            reached = int(np.argmin(np.append(ends <= q * (1 + 1e-12), False)))
            if not reached:
                short = octave
                octave += int(np.clip(math.log2(math.log(q) / math.log(np.clip(ends[0], 1e-300, 0.9))) + 0.7, 1, 4))
            elif reached == 1 or octave == short + 1:
                return octave
            else:
                octave = max(octave - reached + 1, short + 1)
        raise ModelError(f"the {1 - q:g} quantile lies beyond the reach of numerical inversion")


def _is_constant(symbol: Named) -> bool:
    return not symbol.arguments
