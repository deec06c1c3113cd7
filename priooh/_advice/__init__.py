"""Advice about a model: how much load it can take, whether and whom to preempt, and the best values of its settings.

Each question that a user can ask has a file:

    time_shares.py      Where the server's time goes.
    capacity.py         How far the arrival rates can grow.
    preemption.py       Whether preemption pays, and at what overhead it breaks even.
    order.py            The best priority order.
    tuning.py           The best values of free parameters, such as a quantum.
    sweep.py            The results over a grid of parameters.

They share these:

    measure.py          How a class's time is measured: its mean or a quantile, by the formulas or by replay.
    objective.py        The weighted average of those times that a decision minimises.
    variants.py         A class without preemption, without overhead, or with scaled overhead.
    first_crossing.py   Where a function that may rise and fall first reaches zero.

The two larger searches have parts of their own:

    arrangements.py     A priority order with a choice of who preempts whom, and the classes that it gives.
    order_search.py     The search among arrangements.
    screening.py        A fast way to the mean times of an arrangement.
    tuning_ranges.py    The range of one parameter, and the values in it that are worth trying.
    tuning_search.py    The search within the ranges.
"""
