"""The transforms of a whole queue: of its busy periods, waiting times and response times.

Each is built once, as a SymPy expression. Moments come from its Taylor series, and percentiles from its values.

    choose.py            `queue_of`, which makes the queue for a model's classes
    queue.py             what every queue has, and the `Transform` that it returns for a time
    ranked_class.py      one class at its place in the priority order, with its load and its batches
    priority.py          the queue with constant rates. Its main formula is made of:
        loads.py             the loads of the classes, summed
        busy_periods.py      the busy period that a job of each class starts
        blocking.py          what lower-priority classes add to a wait
        by_size              the package for a class that is served by size
    state_dependent.py   the queue whose rates depend on the class in service
        elimination.py       the linear equations in its offspring matrix
    simulated.py         the queue that has no formulas, as with several servers, and so has only loads
    fixed_point.py       the busy-period equation, and its implicit derivatives
    extra_work.py        the cases of the paper's lemma, corrected
    rule_check.py        checks on the transforms of a rule that a user wrote
    notation.py          the symbols and captions of all these

The other files turn a transform into something else:

    numeric.py           its values on complex arrays. It uses:
        tape.py                  which turns an expression into NumPy calls
        call_list.py             which holds and runs those calls
        fixed_point_solver.py    which solves the busy-period equation
    unfold.py            a plain SymPy expression
    shown.py             a display in the paper's notation
"""
