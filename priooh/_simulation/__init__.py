"""An event simulation of the scheduling rules. It checks the analysis, so it imports none of it."""
