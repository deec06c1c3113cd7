"""Plots of a model. Each takes Matplotlib axes, or makes new ones, and returns them.

Matplotlib is optional, so it is imported only when a plot needs new axes, and its objects are annotated as `Any`.

Each plot has a file: _arrivals.py, _cost.py, _loads.py, _moment.py, _slowdown.py, _tails.py and _timeline.py. They
share _axes.py.
"""

from priooh.plots._arrivals import arrivals
from priooh.plots._cost import cost
from priooh.plots._loads import loads
from priooh.plots._moment import moment
from priooh.plots._slowdown import slowdown
from priooh.plots._tails import tails
from priooh.plots._timeline import timeline

__all__ = ["arrivals", "cost", "loads", "moment", "slowdown", "tails", "timeline"]
