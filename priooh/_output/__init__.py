"""Formulas written out: for terminals, for LaTeX, and as code."""
