"""An event simulation of the scheduling rules. It checks the analysis, so it imports none of it.

    inputs.py      what it is told: each class's rules as plain numbers and samplers, and a trace of jobs
    loop/          the event loop, which follows those rules
    simulator.py   sets the loop up, feeds it, and collects its records
    sources.py     where jobs come from: a trace, or random arrivals
    storage.py     the loop's state as lists for Python, or as arrays for Numba
    compiled.py    compiles the loop, with the containers of arrays.py

It is driven in three ways:

- `run` serves random jobs without end, and sums their times in `batches`. The user gets the estimates in `results`.
- `trace` serves a given number of jobs, with a log's times counted in whole `ticks`. The user gets each job's time in
  `replayed`, and a decision gets its statistics, with their noise, from `measured`.
- `history` keeps what each server did during a stretch of time, for a plot.
"""
