"""Importing the optional libraries. If one is missing, the error tells the user how to install it."""

from __future__ import annotations

from importlib import import_module
from types import ModuleType

from priooh._errors import ModelError


def import_matplotlib(module: str) -> ModuleType:
    """Import a module of Matplotlib, such as "pyplot"."""
    return _import(f"matplotlib.{module}", "matplotlib", need="plots need Matplotlib", extra="plot")


def import_pyarrow(module: str) -> ModuleType:
    """Import a module of PyArrow, such as "parquet"."""
    return _import(f"pyarrow.{module}", "pyarrow", need="Parquet needs PyArrow", extra="parquet")


def import_calamine() -> ModuleType:
    """Import python-calamine, which reads workbooks."""
    return _import("python_calamine", "python-calamine", need="workbooks need python-calamine", extra="excel")


def _import(module: str, package: str, *, need: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError:
        raise ModelError(f"{need}: pip install {package}, or install priooh's extra {extra!r}") from None
