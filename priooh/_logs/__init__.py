"""Logs of real jobs: replaying one, judging whether the formulas fit it, and fitting batches to its bursts."""
