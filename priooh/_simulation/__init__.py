"""An event simulation of the scheduling rules. It checks the analysis, so it imports none of it.

`server` follows the rules that `inputs` describes, event by event. It is driven in two ways:

- `run` gives it random jobs, and sums their times in `batches`. The user gets the estimates in `results`.
- `trace` gives it the jobs of a log, with times counted in whole `ticks`. The user gets each job's time in `replayed`.
"""
