"""Exact response times for the M/G/1 priority queue with preemption overhead.

The names in `__all__`, and those of `priooh.plots`, are the public interface. They load on first use,
so that the command starts quickly.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "_errors": "ModelError NoFormulaError AccuracyWarning FitWarning OverloadWarning",
    "_laws.base": "Distribution",
    "_laws.elementary": "Deterministic Exponential Erlang Gamma fit",
    "_laws.piecewise": "Uniform Triangular Histogram",
    "_laws.compound": "Hyperexponential Mixture Sum",
    "_laws.heavy": "Lognormal Weibull",
    "_laws.pareto": "Pareto BoundedPareto",
    "_laws.normal": "TruncatedNormal",
    "_laws.phase_type": "PhaseType",
    "_laws.empirical": "Empirical",
    "_laws.counts": "Geometric Chances FromPGF",
    "_laws.custom": "FromLST",
    "_laws.unknown": "Unknown",
    "_rules.base": "PreemptionRule",
    "_rules.phased": "PauseResume InterruptibleResume NonPreemptive RepeatDifferent RepeatIdentical",
    "_rules.keys": "Checkpoints",
    "_rules.job_class": "JobClass StateDependent",
    "_model.formula": "Formula lambdify generate",
    "_model.quantity": "Quantity",
    "_model.model": "Model",
    "_tables.samples": "read_samples",
    "_files.job_log": "from_log LogClass",
    "_files.model_file": "load",
    "_advice.capacity": "capacity time_shares",
    "_advice.preemption": "compare_preemption",
    "_advice.tuning": "optimize",
    "_advice.sweep": "sweep",
    "_advice.order": "best_order",
}
_HOME_OF = {name: home for home, names in _HOMES.items() for name in names.split()}

__all__ = [
    "AccuracyWarning",
    "BoundedPareto",
    "Chances",
    "Checkpoints",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "FitWarning",
    "Formula",
    "FromLST",
    "FromPGF",
    "Gamma",
    "Geometric",
    "Histogram",
    "Hyperexponential",
    "InterruptibleResume",
    "JobClass",
    "LogClass",
    "Lognormal",
    "Mixture",
    "Model",
    "ModelError",
    "NoFormulaError",
    "NonPreemptive",
    "OverloadWarning",
    "Pareto",
    "PauseResume",
    "PhaseType",
    "PreemptionRule",
    "Quantity",
    "RepeatDifferent",
    "RepeatIdentical",
    "StateDependent",
    "Sum",
    "Triangular",
    "TruncatedNormal",
    "Uniform",
    "Unknown",
    "Weibull",
    "best_order",
    "capacity",
    "compare_preemption",
    "fit",
    "from_log",
    "generate",
    "lambdify",
    "load",
    "optimize",
    "read_samples",
    "sweep",
    "time_shares",
]

if TYPE_CHECKING:  # for editors and type checkers
    from priooh._advice.capacity import capacity, time_shares
    from priooh._advice.order import best_order
    from priooh._advice.preemption import compare_preemption
    from priooh._advice.sweep import sweep
    from priooh._advice.tuning import optimize
    from priooh._errors import AccuracyWarning, FitWarning, ModelError, NoFormulaError, OverloadWarning
    from priooh._files.job_log import LogClass, from_log
    from priooh._files.model_file import load
    from priooh._laws.base import Distribution
    from priooh._laws.compound import Hyperexponential, Mixture, Sum
    from priooh._laws.counts import Chances, FromPGF, Geometric
    from priooh._laws.custom import FromLST
    from priooh._laws.elementary import Deterministic, Erlang, Exponential, Gamma, fit
    from priooh._laws.empirical import Empirical
    from priooh._laws.heavy import Lognormal, Weibull
    from priooh._laws.normal import TruncatedNormal
    from priooh._laws.pareto import BoundedPareto, Pareto
    from priooh._laws.phase_type import PhaseType
    from priooh._laws.piecewise import Histogram, Triangular, Uniform
    from priooh._laws.unknown import Unknown
    from priooh._model.formula import Formula, generate, lambdify
    from priooh._model.model import Model
    from priooh._model.quantity import Quantity
    from priooh._rules.base import PreemptionRule
    from priooh._rules.job_class import JobClass, StateDependent
    from priooh._rules.keys import Checkpoints
    from priooh._rules.phased import InterruptibleResume, NonPreemptive, PauseResume, RepeatDifferent, RepeatIdentical
    from priooh._tables.samples import read_samples


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module("priooh.plots")
    if name not in _HOME_OF:
        raise AttributeError(f"module 'priooh' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"priooh.{_HOME_OF[name]}"), name)
    return globals()[name]


def _revive(name: str, packed: str) -> Any:
    """What `sympy.srepr` writes for our symbols and functions calls this."""
    return import_module("priooh._symbolic.portable").revive(name, packed)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "plots"]
