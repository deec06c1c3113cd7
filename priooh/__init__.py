"""Exact response times for the M/G/1 priority queue with preemption overhead.

The method is that of S. Ramakrishna, E. Peng and Z. Scully, "Priority Scheduling in the M/G/1 with Preemption
Overhead" (arXiv:2605.01522). That is "the paper" throughout.

Where to start:

- For a formula, make a `Model` of `JobClass` objects, or `load` a model file. A time such as `model.response_time(1)`
  is a `Quantity`, and its moments are `Formula` objects.
- With a log of jobs, call `from_log`.
- For a decision, pass the model to `capacity`, `compare_preemption`, `compare_disciplines`, `best_order` or
  `optimize`. Call `help` on a result to see what it holds.

The names in `__all__`, and those of `priooh.plots`, are the public interface. They load on first use,
so that the command starts quickly.

Examples
--------
>>> from priooh import Exponential, JobClass, Model, PauseResume
>>> web = JobClass("web", rate=0.25, size=Exponential(mean=1))
>>> batch = JobClass("batch", rate=0.1, size=Exponential(mean=4), preemption=PauseResume(pause=0.5))
>>> Model([web, batch]).response_time("web").mean()
E[T_1] = 97/60 ≈ 1.61666666667
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "_errors": "ModelError NoFormulaError AccuracyWarning FitWarning OverloadWarning",
    "_distributions.distribution": "Distribution",
    "_distributions.deterministic": "Deterministic",
    "_distributions.gamma": "Exponential Erlang Gamma",
    "_distributions.fit": "fit",
    "_distributions.uniform": "Uniform",
    "_distributions.triangular": "Triangular",
    "_distributions.histogram": "Histogram",
    "_distributions.mixture": "Hyperexponential Mixture Chances",
    "_distributions.sum": "Sum",
    "_distributions.lognormal": "Lognormal",
    "_distributions.weibull": "Weibull",
    "_distributions.pareto": "Pareto",
    "_distributions.bounded_pareto": "BoundedPareto",
    "_distributions.truncated_normal": "TruncatedNormal",
    "_distributions.phase_type": "PhaseType",
    "_distributions.empirical": "Empirical",
    "_distributions.geometric": "Geometric",
    "_distributions.from_pgf": "FromPGF",
    "_distributions.from_transform": "FromLST",
    "_distributions.unknown": "Unknown",
    "_rules.rule": "PreemptionRule",
    "_rules.built_in": "PauseResume InterruptibleResume NonPreemptive RepeatDifferent RepeatIdentical",
    "_rules.settings": "Checkpoints",
    "_classes.job_class": "JobClass StateDependent",
    "_formulas.formula": "Formula lambdify generate",
    "_formulas.quantity": "Quantity",
    "_model": "Model",
    "_tables.samples": "read_samples",
    "_files.from_log": "from_log LogClass",
    "_files.model_file": "load",
    "_advice.capacity": "capacity",
    "_advice.time_shares": "time_shares",
    "_advice.preemption": "compare_preemption",
    "_advice.disciplines": "compare_disciplines",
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
    "compare_disciplines",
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
    from priooh._advice.capacity import capacity
    from priooh._advice.disciplines import compare_disciplines
    from priooh._advice.order import best_order
    from priooh._advice.preemption import compare_preemption
    from priooh._advice.sweep import sweep
    from priooh._advice.time_shares import time_shares
    from priooh._advice.tuning import optimize
    from priooh._classes.job_class import JobClass, StateDependent
    from priooh._distributions.bounded_pareto import BoundedPareto
    from priooh._distributions.deterministic import Deterministic
    from priooh._distributions.distribution import Distribution
    from priooh._distributions.empirical import Empirical
    from priooh._distributions.fit import fit
    from priooh._distributions.from_pgf import FromPGF
    from priooh._distributions.from_transform import FromLST
    from priooh._distributions.gamma import Erlang, Exponential, Gamma
    from priooh._distributions.geometric import Geometric
    from priooh._distributions.histogram import Histogram
    from priooh._distributions.lognormal import Lognormal
    from priooh._distributions.mixture import Chances, Hyperexponential, Mixture
    from priooh._distributions.pareto import Pareto
    from priooh._distributions.phase_type import PhaseType
    from priooh._distributions.sum import Sum
    from priooh._distributions.triangular import Triangular
    from priooh._distributions.truncated_normal import TruncatedNormal
    from priooh._distributions.uniform import Uniform
    from priooh._distributions.unknown import Unknown
    from priooh._distributions.weibull import Weibull
    from priooh._errors import AccuracyWarning, FitWarning, ModelError, NoFormulaError, OverloadWarning
    from priooh._files.from_log import LogClass, from_log
    from priooh._files.model_file import load
    from priooh._formulas.formula import Formula, generate, lambdify
    from priooh._formulas.quantity import Quantity
    from priooh._model import Model
    from priooh._rules.built_in import InterruptibleResume, NonPreemptive, PauseResume, RepeatDifferent, RepeatIdentical
    from priooh._rules.rule import PreemptionRule
    from priooh._rules.settings import Checkpoints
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
    return import_module("priooh._symbolic.sympy_support").revive(name, packed)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "plots"]
