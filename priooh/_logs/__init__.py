"""Logs of real jobs: replaying one, judging whether the formulas fit it, and fitting batches to its bursts.

To replay a log is to send its own arrivals and sizes through a model's scheduling rules. The formulas assume Poisson
arrivals and independent sizes, and a replay does not, so the two differ where the log breaks those assumptions.

job_log.py            the jobs of a log
open_sizes.py         their sizes, while those depend on parameters
time_scale.py         whether the times and the sizes of a log can be in one unit
server_count.py       how many servers a log came from
latency.py            whether its sizes include the wait
recorded.py           whether a replay matches the times that the log recorded
logged_model.py       a model beside its log: it keeps the latest replay, and sees that the user is warned only once
replay.py             the public `Replay`
replay_engine.py      a replay as the rest of the package knows it
misfit.py             all the warnings. Those that the formulas do not fit rest on the next three files
comparison.py         the gaps between the formulas and a replay
permutation_test.py   the verdict: which gaps are too wide to be random
causes.py             which feature of the log causes a gap
busiest_stretch.py    the part of a log by which its capacity is judged
bursts.py             batches that make the formulas match a bursty log
"""
