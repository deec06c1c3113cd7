"""Importing the optional libraries. If one is missing, the error tells the user how to install it."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from priooh._errors import ModelError


def import_matplotlib(module: str) -> ModuleType:
    """Import a module of Matplotlib, such as "pyplot"."""
    return _import("matplotlib", module, need="plots need Matplotlib", extra="plot")


def import_pyarrow(module: str) -> ModuleType:
    """Import a module of PyArrow, such as "parquet"."""
    return _import("pyarrow", module, need="Parquet needs PyArrow", extra="parquet")


def _import(package: str, module: str, *, need: str, extra: str) -> ModuleType:
    try:
        return import_module(f"{package}.{module}")
    except ImportError:
        raise ModelError(f"{need}: pip install {package}, or install priooh's extra {extra!r}") from None
