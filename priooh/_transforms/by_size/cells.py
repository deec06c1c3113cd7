"""A population as arrays of jobs, over which running sums can be taken.

An atom is one job. A density is cut into narrow *cells*, each of which becomes one job at its centre of mass. A cell's
estimates are taken to be spread evenly over it, so that a running sum has an error of the order of the cells' width
squared. With a `fineness` of 2 every cell is halved, and comparing the two results cancels that error.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from priooh._distributions.engine import DistributionEngine
from priooh._distributions.quadrature import NODES_PER_PANEL, Array
from priooh._errors import ADVICE_TO_SIMULATE, NoFormulaError
from priooh._symbolic.evaluate import to_float
from priooh._ties import overrun
from priooh._transforms.by_size.population import Population

# A panel of a density gets this many cells, times the fourth root of its share in the probability or in a moment.
_CELLS_PER_PANEL = 128
_CELLS_PER_PANEL_OF_FACTOR = 12  # for a size and an error, whose cells are multiplied
_CELLS_PER_PANEL_OF_PRODUCT = 24
_CELLS_PER_PANEL_OF_TABLE = 1024
_NODES_PER_CELL = 4  # a cell is narrow, and some densities are slow to evaluate
_LEAST_SHARE_OF_CELLS = 1 / 16  # a job of a given size may be far out in a tail, where the panels have little share

_LARGEST_LOG_POWER = 640  # e^640 leaves a float room for the factors beside a power of the size
_NEGLIGIBLE_SHARE = 1e-17
_LEAST_MISSING_SHARE = 1e-7
_LUMPED_PROBABILITY = 1e-10  # the least values make one cell up to this probability
_MOST_PAIRS_OF_ATOMS = 2_000_000
_MOST_POINTS_OF_FACTOR = 300
_PANEL_RATIO_OF_PRODUCT = 1.5
_QUANTILES_OF_PRODUCT = 40


class Place(NamedTuple):
    """Where some ranks lie among the knots. Slot 2j + 1 is knot j itself, and slot 2j is the interval before it."""

    slots: Array
    shares: Array  # how much of that interval lies below the rank; 0 at a knot

    @property
    def is_at_knot(self) -> Array:
        return self.slots % 2 == 1


def place_among(knots: Array, ranks: Array) -> Place:
    """The place of each rank. One that differs from a knot only by rounding is at that knot."""
    passed = np.searchsorted(knots, overrun(ranks, 0))
    next_knot = knots[np.minimum(passed, len(knots) - 1)]
    last_knot = knots[np.maximum(passed - 1, 0)]
    is_at_knot = (passed < len(knots)) & (overrun(next_knot, ranks) <= 0)
    is_between = ~is_at_knot & (next_knot > last_knot)
    shares = np.divide(ranks - last_knot, next_knot - last_knot, out=np.zeros(len(ranks)), where=is_between)
    return Place(2 * passed + is_at_knot, shares)


@dataclass(eq=False)
class Cells:
    """The jobs of a population. Each estimate is at one of the `knots`, or is spread between two neighbouring ones."""

    sizes: Array
    estimates: Array
    probabilities: Array
    knots: Array
    is_exact: bool  # whether all are atoms, so that a greater fineness changes nothing
    neglected_share: float = 0.0  # of the moment that was asked for, in a tail that floats cannot reach
    size: DistributionEngine | None = None  # of which these are the cells; None for a log's own jobs

    @property
    def least_size(self) -> float:
        return float(self.sizes.min()) if self.size is None else self.size.least_value()

    @cached_property
    def size_widths(self) -> Array:
        """Roughly, the range of the sizes that each job stands for."""
        widths = np.zeros(len(self.sizes))
        if self.size is not None:
            atoms, _ = self.size.atoms()
            is_spread = ~np.isin(self.sizes, atoms)
            sizes, which = np.unique(self.sizes[is_spread], return_inverse=True)
            if len(sizes) > 1:
                widths[is_spread] = np.gradient(sizes)[which]
        return widths

    @cached_property
    def distinct_estimates(self) -> tuple[Array, Array]:
        """The estimates in order, and which of them each job has."""
        return np.unique(self.estimates, return_inverse=True)

    @cached_property
    def slots(self) -> Array:
        """The slot of each job's estimate."""
        estimates, which = self.distinct_estimates
        return place_among(self.knots, estimates).slots[which]

    def by_slot(self, values: Array) -> Array:
        """The sum of the jobs' values in each slot."""
        return np.bincount(self.slots, values, minlength=2 * len(self.knots) + 1)


def _without_ties(edges: Array) -> Array:
    """These values in order, without those that differ from the one before only by rounding."""
    edges = np.unique(edges)
    return edges[np.append(True, overrun(edges[1:], edges[:-1]) > 0)]


@lru_cache(maxsize=16)
def cells_of(population: Population, power: int, order: float, fineness: int) -> Cells:
    """Cells for a sum that takes sizes to this `power`, and that is finite if their moment of this `order` is."""
    if population.logged is not None:
        sizes, estimates = population.logged.sizes, population.logged.estimates
        return Cells(sizes, estimates, np.full(len(sizes), 1 / len(sizes)), _without_ties(estimates), is_exact=True)
    needs = _Needs(power, order, fineness)
    if population.error is not None:
        return _product(population.size, population.error, needs)
    size = _marginal(population.size, needs, _CELLS_PER_PANEL)
    values, probabilities = size.all_points
    knots = _without_ties(np.append(size.edges, size.atoms.values))
    return Cells(values, values, probabilities, knots, not len(size.edges), size.neglected_share, population.size)


# One distribution.


class _Needs(NamedTuple):
    """The last three arguments of `cells_of`."""

    power: int
    order: float
    fineness: int


class _Points(NamedTuple):
    values: Array
    probabilities: Array


_NO_POINTS = _Points(np.empty(0), np.empty(0))


class _Marginal(NamedTuple):
    """The atoms of a distribution, and the cells of the rest, which lie between neighbouring `edges`."""

    atoms: _Points
    cells: _Points = _NO_POINTS
    edges: Array = np.empty(0)
    neglected_share: float = 0.0

    @property
    def all_points(self) -> _Points:
        return _Points(*map(np.append, self.atoms, self.cells))


def _marginal(distribution: DistributionEngine, needs: _Needs, cells_per_panel: int) -> _Marginal:
    values, probabilities = distribution.atoms()
    atoms = _Points(values[probabilities > 0], probabilities[probabilities > 0])
    if not distribution.densities:
        return _Marginal(atoms)

    panels = _without_ties(np.concatenate([density.edges + density.shift for density in distribution.densities]))
    quadrature = _quadrature(distribution, panels)
    shares = _shares_of_panels(panels, *quadrature, {0, 1, needs.order})
    is_in_reach = needs.power * np.log(panels[1:]) < _LARGEST_LOG_POWER
    count = np.flatnonzero(is_in_reach & (shares > _NEGLIGIBLE_SHARE))[-1] + 1
    edges = _subdivided(panels[: count + 1], shares[:count], cells_per_panel, needs.fineness)
    edges = _without_ties(np.append(edges, atoms.values[(atoms.values > edges[0]) & (atoms.values < edges[-1])]))

    nodes, log_weights = _quadrature(distribution, edges, _NODES_PER_CELL)
    is_kept = nodes <= edges[-1]
    cell = np.clip(np.searchsorted(edges, nodes[is_kept]) - 1, 0, len(edges) - 2)
    cells = _centres_of_mass(_Points(nodes[is_kept], np.exp(log_weights[is_kept])), cell)
    # What the quadrature loses of the probability would otherwise show as jobs that never arrive.
    scale = (1 - atoms.probabilities.sum()) / cells.probabilities.sum()
    neglected_share = _shares_of_panels(panels, *quadrature, {needs.order})[count:].sum()
    marginal = _Marginal(atoms, _Points(cells.values, scale * cells.probabilities), edges, float(neglected_share))
    return _with_far_tail(marginal, distribution, needs)


def _with_far_tail(marginal: _Marginal, distribution: DistributionEngine, needs: _Needs) -> _Marginal:
    """A moment that barely exists has a part beyond the range of floats. The last cell can make up for that part.

    That holds if the sum grows like that moment far out, and if products of two lower moments are negligible there.
    """
    grows_like_moment = needs.order.is_integer() and needs.order >= max(2, needs.power - 1)
    if not grows_like_moment or marginal.neglected_share < _LEAST_MISSING_SHARE:
        return marginal
    values, probabilities = marginal.all_points
    missing = to_float(distribution.moment(int(needs.order))) - probabilities @ values**needs.order
    if not missing > 0:  # it is nan if the moment is infinite
        return marginal
    probabilities = marginal.cells.probabilities.copy()
    probabilities[-1] += missing / marginal.cells.values[-1] ** needs.order
    return marginal._replace(cells=_Points(marginal.cells.values, probabilities), neglected_share=0.0)


def _quadrature(distribution: DistributionEngine, cuts: Array, order: int = NODES_PER_PANEL) -> tuple[Array, Array]:
    """The nodes of all its densities, and the logarithms of their weights. No panel spans one of the `cuts`."""
    nodes = []
    log_weights = []
    for density in distribution.densities:
        own_nodes, own_log_weights = density.nodes(cuts, order=order)
        nodes.append(own_nodes + density.shift)
        log_weights.append(own_log_weights)
    return np.concatenate(nodes), np.concatenate(log_weights)


def _shares_of_panels(panels: Array, values: Array, log_weights: Array, orders: set[float]) -> Array:
    """The largest share that each panel has in the moments of these orders."""
    panel = np.clip(np.searchsorted(panels, values) - 1, 0, len(panels) - 2)
    shares = np.zeros(len(panels) - 1)
    for order in orders:
        log_terms = log_weights + order * np.log(values)
        terms = np.bincount(panel, np.exp(log_terms - log_terms.max()), minlength=len(shares))
        shares = np.maximum(shares, terms / terms.sum())
    return shares


def _subdivided(panels: Array, shares: Array, cells_per_panel: int, fineness: int) -> Array:
    """The edges of cells of equal width within each panel."""
    wanted = cells_per_panel * np.maximum(shares**0.25, _LEAST_SHARE_OF_CELLS)
    is_lumped = np.cumsum(shares) < _LUMPED_PROBABILITY
    counts = np.where(is_lumped, 0, fineness * np.ceil(wanted).astype(int))
    counts[0] = max(counts[0], 1)
    panel = np.repeat(np.arange(len(counts)), counts)
    number_in_panel = np.arange(len(panel)) - np.repeat(np.cumsum(counts) - counts, counts)
    starts = panels[panel] + np.diff(panels)[panel] * number_in_panel / counts[panel]
    return np.append(starts, panels[-1])


def _centres_of_mass(points: _Points, groups: Array) -> _Points:
    """One point for each group that has any probability."""
    probabilities = np.bincount(groups, points.probabilities)
    totals = np.bincount(groups, points.probabilities * points.values)
    is_used = (probabilities > 0) & (totals >= np.finfo(float).tiny)
    return _Points(totals[is_used] / probabilities[is_used], probabilities[is_used])


# A size times an error.


def _product(size: DistributionEngine, error: DistributionEngine, needs: _Needs) -> Cells:
    """Pairs of atoms stay atoms. In any other pair one factor is a point, and the other's density fills the cells."""
    sizes = _marginal(size, needs, _CELLS_PER_PANEL_OF_FACTOR)
    errors = _marginal(error, needs._replace(order=1.0), _CELLS_PER_PANEL_OF_FACTOR)
    atoms = _atoms_of_product(sizes, errors)
    parts = [atoms]
    edges = np.empty(0)
    if len(sizes.edges) or len(errors.edges):
        size_points = _fewer(sizes.all_points, len(sizes.atoms.values), needs)
        error_points = _fewer(errors.all_points, len(errors.atoms.values), needs)
        edges = _edges_of_product(size_points, error_points, _corners(sizes, errors), needs)
        edges = _without_ties(np.append(edges, atoms.estimates[atoms.estimates > 0][:_MOST_POINTS_OF_FACTOR]))
        if len(errors.edges):
            points, _, estimates, probabilities = _spread(size_points, error, edges, needs._replace(order=1.0))
            parts.append(_Pairs(points, estimates, probabilities))
        if len(sizes.edges) and len(errors.atoms.values):
            error_atoms = _fewer(errors.atoms, len(errors.atoms.values), needs)
            _, others, estimates, probabilities = _spread(error_atoms, size, edges, needs)
            parts.append(_Pairs(others, estimates, probabilities))
    pairs = _Pairs(*map(np.concatenate, zip(*parts, strict=True)))
    knots = _without_ties(np.append(edges, atoms.estimates))
    return Cells(*pairs, knots, not len(edges), sizes.neglected_share, size)


class _Pairs(NamedTuple):
    sizes: Array
    estimates: Array
    probabilities: Array


def _atoms_of_product(sizes: _Marginal, errors: _Marginal) -> _Pairs:
    """The jobs whose estimate is an atom: both factors are atoms, or one of them is 0."""
    if len(sizes.atoms.values) * len(errors.atoms.values) > _MOST_PAIRS_OF_ATOMS:
        raise NoFormulaError("the size and the estimate's error have too many pairs of values" + ADVICE_TO_SIMULATE)

    def pairs(size: _Points, error: _Points) -> _Pairs:
        estimates = np.outer(size.values, error.values).ravel()
        probabilities = np.outer(size.probabilities, error.probabilities).ravel()
        return _Pairs(np.repeat(size.values, len(error.values)), estimates, probabilities)

    def zeros(atoms: _Points) -> _Points:
        return _Points(*(array[atoms.values == 0] for array in atoms))

    parts = [
        pairs(sizes.atoms, errors.atoms),
        pairs(zeros(sizes.atoms), errors.cells),
        pairs(sizes.cells, zeros(errors.atoms)),
    ]
    return _Pairs(*map(np.concatenate, zip(*parts, strict=True)))


def _fewer(points: _Points, atom_count: int, needs: _Needs) -> _Points:
    """The positive points. Those of a large sample are joined in groups, which are narrow where they matter."""
    is_positive = points.values > 0
    order = np.argsort(points.values[is_positive])
    values, probabilities = (array[is_positive][order] for array in points)
    if atom_count <= _MOST_POINTS_OF_FACTOR:
        return _Points(values, probabilities)
    second_moments = probabilities * (values / values[-1]) ** 2
    progress = (np.cumsum(probabilities) + np.cumsum(second_moments) / second_moments.sum()) / 2
    groups = (progress * _MOST_POINTS_OF_FACTOR * needs.fineness).astype(int)
    return _centres_of_mass(_Points(values, probabilities), groups)


def _corners(sizes: _Marginal, errors: _Marginal) -> Array:
    """Where the density of the estimates starts, ends, or may jump."""
    found = []
    for factor, other in ((sizes, errors), (errors, sizes)):
        if len(factor.edges):
            values = np.append(other.atoms.values, other.edges[[0, -1]] if len(other.edges) else [])
            values = values[values > 0]
            if len(values) > _QUANTILES_OF_PRODUCT:
                values = np.array([values.min(), values.max()])
            found.append(np.outer(values, factor.edges[[0, -1]]).ravel())
    return np.concatenate(found)


def _edges_of_product(sizes: _Points, errors: _Points, corners: Array, needs: _Needs) -> Array:
    estimates = np.outer(sizes.values, errors.values).ravel()
    log_weights = np.add.outer(np.log(sizes.probabilities), np.log(errors.probabilities)).ravel()
    order = np.argsort(estimates)
    cumulative = np.cumsum(np.exp(log_weights[order]))
    levels = cumulative[-1] * np.arange(1, _QUANTILES_OF_PRODUCT) / _QUANTILES_OF_PRODUCT
    quantiles = estimates[order][np.searchsorted(cumulative, levels)]
    ladder = np.exp(np.arange(np.log(corners.min()), np.log(corners.max()), np.log(_PANEL_RATIO_OF_PRODUCT)))
    panels = _without_ties(np.concatenate([corners, quantiles, ladder]))
    shares = _shares_of_panels(panels, estimates, log_weights, {0, 1, needs.order})
    return _subdivided(panels, shares, _CELLS_PER_PANEL_OF_PRODUCT, needs.fineness)


def _spread(
    points: _Points, other: DistributionEngine, edges: Array, needs: _Needs
) -> tuple[Array, Array, Array, Array]:
    """The jobs from each point times the density of the `other` factor: both factors, their product, and its mass."""
    table = _marginal(other, needs._replace(fineness=1), _CELLS_PER_PANEL_OF_TABLE)
    cell = np.clip(np.searchsorted(table.edges, table.cells.values) - 1, 0, len(table.edges) - 2)
    in_cells = np.bincount(cell, table.cells.probabilities, minlength=len(table.edges) - 1)
    bounds = edges / points.values[:, None]
    below = np.interp(bounds, table.edges, np.append(0, np.cumsum(in_cells)))
    above = np.interp(bounds, table.edges, np.append(np.cumsum(in_cells[::-1])[::-1], 0))
    # Each tail is measured from its own end, where a difference keeps its digits.
    masses = np.where(below[:, 1:] < above[:, :-1], np.diff(below), -np.diff(above))
    point, cell = np.nonzero(masses > 0)
    estimates = (edges[cell] + edges[cell + 1]) / 2
    factors = points.values[point]
    return factors, estimates / factors, estimates, points.probabilities[point] * masses[point, cell]
