"""Compiling the event loop with Numba, which the extra `fast` installs, and deciding when that is worth it.

Each function of the loop is compiled from its own code. Only the names that it sees differ: they stand for the other
compiled functions, and for the containers of arrays.py. So both ways do the same arithmetic, and give the same results.
"""

from __future__ import annotations

import hashlib
import os
import sys
import warnings
from collections.abc import Callable
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

from priooh import _ties
from priooh._simulation import arrays
from priooh._simulation.loop import containers, events, phases, preemption, ranks, state, tournaments

# Loading the compiled loop takes about as long as simulating this many jobs without it. So a process loads it only
# once its runs add up to that.
_JOBS_WORTH_LOADING = 300_000
# The same for compiling the loop, which is needed the very first time.
_JOBS_WORTH_COMPILING = 3_000_000
_LONG_RUN = 1_000_000  # jobs. Whoever makes such runs will soon gain from the compiled loop.

_MODULES = (_ties, arrays, ranks, tournaments, phases, preemption, events)

# The loop allocates nothing, so it can do without Numba's counting of references, which would slow it severalfold.
_OPTIONS = {"_nrt": False, "error_model": "numpy"}

_DIGEST_LENGTH = 16  # characters

_jobs_so_far = 0


def loop_for(jobs: int) -> Callable[[Any], int] | None:
    """The compiled `run_events` for a run of about so many jobs, or None if it should not or cannot be used."""
    global _jobs_so_far
    _jobs_so_far += jobs
    if _jobs_so_far < _JOBS_WORTH_LOADING or os.environ.get("PRIOOH_FAST") == "0":
        return None
    loop = compiled_loop()
    if loop is None or _is_compiled(loop):
        return loop
    if jobs < _LONG_RUN and _jobs_so_far < _JOBS_WORTH_COMPILING:
        return None
    if sys.stderr is not None and sys.stderr.isatty():
        print("\rpriooh: compiling the simulator, which takes some seconds and is done only once", file=sys.stderr)
    return loop


def _is_compiled(loop: Any) -> bool:
    """Whether its machine code is in this process, or on the disk."""
    if loop.signatures:
        return True
    folder = loop.stats.cache_path
    return folder is not None and any(Path(folder).glob(f"*{loop.__qualname__}*"))


@cache
def compiled_loop() -> Callable[[Any], int] | None:
    """`run_events` for a system of arrays, or None without Numba. It is compiled, or loaded, at its first call."""
    if find_spec("numba") is None:
        return None
    try:
        import numba
    except ImportError as error:  # as when it is older than NumPy
        warnings.warn(f"Numba cannot be used, so simulations are slower: {error}", stacklevel=1)
        return None

    run_events = _compiled_functions(numba)[events.run_events]
    return _with_disk_cache(numba, run_events, _digest_of_sources())


def _compiled_functions(numba: ModuleType) -> dict[Any, Any]:
    """The compiled twin of each function of the loop."""
    namespaces = {module: dict(vars(module)) for module in _MODULES}
    twins = {}
    for module, namespace in namespaces.items():
        for function in vars(module).values():
            if isinstance(function, FunctionType) and function.__module__ == module.__name__:
                copy = FunctionType(function.__code__, namespace)
                twins[function] = numba.njit(copy, forceinline=True, no_cpython_wrapper=True, **_OPTIONS)
    for name in containers.__all__:
        twins[getattr(containers, name)] = twins[getattr(arrays, name)]

    for namespace in namespaces.values():
        namespace.update(
            {name: twins[value] for name, value in namespace.items() if callable(value) and value in twins}
        )
    return twins


def _digest_of_sources() -> str:
    sources = (Path(str(module.__file__)).read_bytes() for module in (state, *_MODULES))
    return hashlib.sha256(b"".join(sources)).hexdigest()


def _with_disk_cache(numba: ModuleType, run_events: Any, digest: str) -> Any:
    """A function that calls `run_events`, and whose machine code Numba keeps for later processes.

    Numba notices a change only in the file of this function. So its name, by which Numba files the code, holds the
    digest of the loop's files. It must not close over `run_events`, which is different in each process.
    """

    def run(system: Any) -> int:
        return _run_events(system)  # type: ignore[name-defined]  # noqa: F821

    entry = FunctionType(run.__code__, {"__name__": __name__, "_run_events": run_events})
    entry.__qualname__ = f"run_{digest[:_DIGEST_LENGTH]}"
    try:
        return numba.njit(entry, cache=True, nogil=True, **_OPTIONS)
    except RuntimeError:  # there is no folder to write in
        return numba.njit(entry, nogil=True, **_OPTIONS)
