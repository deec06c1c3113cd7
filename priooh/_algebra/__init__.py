"""The algebra behind `Formula.limit`, `Formula.series`, `Formula.solve` and `Formula.simplify`.

SymPy's own versions do not serve, for two reasons. Our formulas are graphs of named *definitions*, which become huge
when they are put in. They also hold *guards*: nodes that choose a branch by the sign of an expression, their *margin*,
such as one branch for a stable queue and one for an overloaded queue. So a formula has one smooth form in each *region*
of its parameters.

One idea runs through the package: **sample points propose, and interval bounds confirm.** Random values of the
parameters choose a region to work in, and the result carries that region's conditions. Interval arithmetic decides what
is 0, and checks each result against the original formula. What cannot be confirmed is refused.

The files
---------
Start with one of these three, which the `Formula` calls:

    limits.py             limits and Taylor polynomials
    roots.py              the roots of a formula, region by region
    simplify.py           the shortest of a few equal forms

For limits and series:

    sides.py              the sides from which a value can be approached, and which of them count
    path.py               one such side, as a distance h that goes to 0
    path_series.py        the series in h of a whole formula
    asymptotic_series.py  those series, and their arithmetic

For roots:

    polynomial_roots.py   closed forms, where the equation is a polynomial
    root_scan.py          a numerical search, where it is not
    scan_grid.py          the values that this search looks at

For choosing a region:

    scale.py              how large each parameter is likely to be
    sample_points.py      random values of all parameters on that scale
    region.py             the conditions that were assumed, and the points that meet them
    sign_proofs.py        signs that can be proved, and so need not be assumed
    guard_free_form.py    the form that a formula has in a region

For certainty:

    interval_bounds.py    a formula's value at one point, between bounds that are certain
    zero_test.py          whether an expression is always 0
    confirmation.py       checks of a limit or a root against the formula itself

`interval_bounds.py`, `guard_free_form.py` and `path_series.py` each walk through a formula. Their common base, which
also tells the kinds of guard apart, is in `lazy_walk.py`.

A limit
-------
Take (1 − λ/μ) · E[T] as λ tends to μ, where E[T] is 1/(μ − λ) while the queue is stable, and else infinite.

1. `most_stable_sides` tries the two paths λ = μ + h and λ = μ − h, which both lie in the model's domain.
2. On each, `SeriesAlongPath` works up from the series of λ to that of the formula. The guard's margin is −h/μ on the
   first path, so the formula is infinite there. On the second it is h/μ, and the formula is (h/μ) · (1/h) = 1/μ.
3. The second side is the more stable, so its constant term 1/μ is the limit. If both were stable, they would have to
   agree. If the terms that were kept had cancelled, the walk would be made again with more.
4. `confirmation.vanishes` checks that the formula less 1/μ shrinks along the path, at a sample value of μ.
5. The limit is simplified, and wrapped in the conditions of its region.

A series
--------
The steps are the same. In step 3, the coefficients of 1, h, h², ... are read off, and the series must have no other
terms up to that order. In step 4, it is the error over the highest power that must shrink.

A solve
-------
Take E[T] − 2 = 0, for λ.

1. `GuardFreeForm` gives the form 1/(μ − λ) − 2, and its region notes the condition λ < μ. The opposite region is
   examined later, and is dropped since the formula is infinite there.
2. `candidate_roots` solves the form's numerator: λ = μ − 1/2.
3. The candidate must lie in the domain and in the form's region, which gives it the condition μ > 1/2.
4. `confirmation.is_root` checks that the formula is far closer to 0 there than just beside it, at a sample value of μ.
5. If step 2 or 4 fails and λ is the only parameter, `scan_for_roots` searches numerically.
"""
