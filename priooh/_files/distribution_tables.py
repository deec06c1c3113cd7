"""The distributions in a model file, such as `{ dist = "erlang", shape = 2, mean = 1.5 }`.

The key `dist` names an entry of `KINDS`, and the other keys are the arguments of that entry's constructor. They are
read from its signature, so a new distribution needs no change here.
"""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from priooh import _limits
from priooh._distributions.convert import as_distribution
from priooh._distributions.distribution import KINDS, Distribution
from priooh._distributions.empirical import Empirical
from priooh._distributions.from_transform import FromLST
from priooh._errors import ModelError
from priooh._files.paths import data_file_paths
from priooh._files.spelling import match_keys, match_word, peek
from priooh._tables.samples import WeightedSamples, read_weighted
from priooh._tables.table import STYLE_KEYS, Style

_Constructor: TypeAlias = Callable[..., Distribution]

# These say how to read a data file, whether it holds samples or a log.
DATA_FILE_KEYS = ("where", "skip_empty", *STYLE_KEYS)

_PYTHON_ONLY_ARGUMENTS = ("bare", "s", "sampler")  # of constructors; a model file cannot give them


def read_distribution(given: object, folder: Path, depth: int = 0) -> Distribution:
    """The distribution that a value stands for, in a model file that lies in `folder`.

    A number or a piece of text is a fixed time. `depth` counts the mixtures and sums around the value.
    """
    if not isinstance(given, dict):
        return as_distribution(given)
    if depth > _limits.NESTING:
        raise ModelError(f"distributions are nested too deeply: the limit is {_limits.NESTING}")

    constructor = _constructor_of(given)
    keys = _keys_of(constructor)
    arguments = match_keys(given, required=["dist", *keys.required], optional=keys.optional)
    del arguments["dist"]

    if constructor is Empirical:
        return _empirical(arguments, folder)
    if isinstance(arguments.get("components"), list):
        arguments["components"] = [read_distribution(part, folder, depth + 1) for part in arguments["components"]]
    if constructor is FromLST and arguments.get("decay") in ("inf", Decimal("inf")):
        arguments["decay"] = math.inf
    return constructor(**arguments)


def _constructor_of(table: dict[str, Any]) -> _Constructor:
    """The constructor that the table's key `dist` names."""
    written_name = peek(table, "dist")
    if written_name is None:
        # This finds `dist` in a looser spelling. If that fails, it names a misspelt key or says that `dist` is missing.
        written_name = match_keys(table, required=["dist"], optional=_keys_of_all_distributions())["dist"]

    name = match_word("dist", written_name, KINDS)
    if name == "pareto" and peek(table, "maximum") is not None:
        return KINDS["bounded-pareto"]
    return KINDS[name]


class _DistributionKeys(NamedTuple):
    """The keys of a distribution's table, apart from `dist`."""

    required: list[str]
    optional: list[str]


def _keys_of(constructor: _Constructor) -> _DistributionKeys:
    parameters = inspect.signature(constructor).parameters
    if constructor is Empirical:
        # Its samples may come from a file instead, so no key is required.
        return _DistributionKeys(required=[], optional=["file", "column", *DATA_FILE_KEYS, *parameters])

    keys = _DistributionKeys(required=[], optional=[])
    for name, parameter in parameters.items():
        if name in _PYTHON_ONLY_ARGUMENTS:
            continue
        if parameter.default is parameter.empty:
            keys.required.append(name)
        else:
            keys.optional.append(name)
    return keys


def _keys_of_all_distributions() -> list[str]:
    all_keys = []
    for constructor in KINDS.values():
        keys = _keys_of(constructor)
        all_keys += keys.required + keys.optional
    return list(dict.fromkeys(all_keys))  # each key once


def _empirical(table: dict[str, Any], folder: Path) -> Empirical:
    """An empirical distribution, whose samples are either in a data file or listed in the table itself."""
    has_only_a_file = "file" in table and "samples" not in table
    has_only_a_list = table.keys() - {"scale", "weights"} == {"samples"}
    if has_only_a_file:
        samples, weights = _samples_from_file(table, folder)
    elif has_only_a_list:
        samples = table["samples"]
        weights = table.get("weights")
    else:
        raise ModelError("empirical takes either a file, with its column, or a list of samples")
    return Empirical(samples, scale=table.get("scale", 1), weights=weights)


def _samples_from_file(table: dict[str, Any], folder: Path) -> WeightedSamples:
    return read_weighted(
        data_file_paths(table["file"], folder),
        column=table.get("column"),
        weights=table.get("weights"),
        where=table.get("where"),
        skip_empty=table.get("skip_empty", False),
        style=Style.among(table),
    )
