"""Advice about a model: how much load it can take, whether and whom to preempt, and the best values of its settings.

Each question that a user can ask has a file:

    time_shares.py      Where the server's time goes.
    capacity.py         How far the arrival rates can grow.
    preemption.py       Whether preemption pays, and at what overhead it breaks even.
    disciplines.py      Which order within the classes is best, and with what margin.
    order.py            The best priority order.
    tuning.py           The best values of free parameters, such as a quantum.
    sweep.py            The results over a grid of parameters.

They share these:

    method.py           Where the numbers come from: the formulas, a replay, or a simulation.
    measure.py          How a class's time is measured by such a method: its mean or a quantile, and its noise.
    objective.py        The weighted average of those times that a decision minimises.
    variants.py         A class without preemption, without overhead, or with scaled overhead.
    break_even.py       The overhead at which a model is just as good as a rival.
    first_crossing.py   Where a function that may rise and fall first reaches zero.

The larger questions have parts of their own:

    growth.py           A model with faster arrivals, and where a class then misses its target.
    saturation.py       Where each class then saturates.
    arrangements.py     A priority order with a choice of who preempts whom, and the classes that it gives.
    order_search.py     The search among arrangements.
    screening.py        A fast way to the mean times of an arrangement.
    one_queue.py        The times if all classes shared one queue, first come, first served.
    margin_search.py    The search for the best margin.
    tuning_ranges.py    The range of one parameter, and the values in it that are worth trying.
    tuning_search.py    The search within the ranges.
    sweep_columns.py    The results in the rows of a sweep, by each method.
"""
