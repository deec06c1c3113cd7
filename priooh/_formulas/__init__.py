"""Exact results: formulas, the random quantities that give them, and their displays.

Each class that users hold is thin, and has the documentation. It hands its work on to an inner object.

    analysis.py                  `Analysis`, from which the rest of the package gets all the results of one model
    joint_transforms.py          the joint transforms of a job, a chain or a duration
    formula.py                   `Formula`, `lambdify` and `generate`
        formula_engine.py            the expression inside a formula, and the operations on it
        origin.py                    what a formula remembers of its model
        values.py                    reading the values that users give for parameters
        to_code.py                   formulas as a NumPy function or as source code
    moments.py                   `Moments`, the base of a quantity and a count
        moment_series.py             moments from the Taylor series of a transform
    quantity.py                  `Quantity`, a random time, and `ExtraWork`
        time_distribution.py         its transform at any argument, and its quantiles
    count.py                     `Count`, the number of jobs in the system
        count_distribution.py        its generating function
        count_moments.py             its moments
    shown_transform.py           `ShownTransform`, a transform in the paper's notation
    derivation.py                `Derivation`, the steps from a transform to its moments
    main_results.py              which formulas the outputs give for a model
    report.py                    those formulas in LaTeX
    checks.py                    checks on users' arguments, and on whether a model has numbers
"""
