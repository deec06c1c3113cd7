"""What the commands compute. Each function takes a model and plain arguments, and returns a plain record.

Nothing here prints a result or knows of argparse: `_cli` reads the options, calls these functions, and lays out their
records. Only the command uses this package, so an error's message may name an option such as `--workers`.

    question.py          what is asked: which classes, which time, how many moments, which percentiles
    worker_pool.py       the processes of `--workers`
    judging.py           whether the formulas, a replay or a simulation answer, and why
    logs.py              the facts of a model's log
    traits.py            analyze: what kind of results a model has
    moment_table.py      analyze: the loads and moments of a numeric model
    percentiles.py       analyze: its percentiles, which are apart because they take much longer
    summary.py           analyze --json: all results of a model, numeric or not
    state_dependent.py   analyze: the busy period, where response times have no formula
    run_table.py         analyze: the results by replay or by simulation, where there are no formulas
    record.py            analyze: the times that a log recorded, beside the replay's
    deadline.py          analyze --deadline: the share of jobs that miss it
    formulas.py          analyze and codegen: formulas to display, as SymPy's text, and as source code
    simulation.py        simulate: simulated values beside exact ones
    grid.py              sweep: the axes of a grid, and its rows
    advice.py            advise: capacity, preemption and priority order
    tuning.py            advise --tune: the best values, confirmed by replay
    log_import.py        from-log: the columns of a log, and what a model file must say of it
    piped_log.py         from-log: keeping a log that is piped in
    log_classes.py       from-log: a class for each value of a column

This file imports nothing, so that each command loads only what it needs.
"""
