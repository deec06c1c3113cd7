"""The driver of generated Python functions. Its text, from the first import on, is copied into each module."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

_Error = ValueError


class _Floats:
    """Operations on single numbers, which plain Python does many times faster than NumPy."""

    exp, log, log1p, expm1, sqrt, power, gamma = math.exp, math.log, math.log1p, math.expm1, math.sqrt, math.pow, math.gamma
    erf, erfc, atan, sin, cos, tan = math.erf, math.erfc, math.atan, math.sin, math.cos, math.tan
    sinh, cosh, tanh, abs, max, holds = math.sinh, math.cosh, math.tanh, abs, max, bool

    @staticmethod
    def pick(test: float, edge: float, above: float, otherwise: float) -> float:
        return above if test > edge else otherwise

    @staticmethod
    def times(a: float, b: float) -> float:
        return a * b if a and b else 0.0

    @staticmethod
    def settle(x: float) -> float:
        return x if x == x else math.inf


def _each(function: Callable[[float], float]) -> Any:
    def guarded(x: float) -> float:
        try:
            return function(x)
        except (OverflowError, ValueError):
            return math.inf

    return np.vectorize(guarded, otypes=[float])


class _Arrays:
    """The same operations on arrays. Inside a kernel, nan stands for an infinite moment."""

    exp, log, log1p, expm1, sqrt, power, gamma = np.exp, np.log, np.log1p, np.expm1, np.sqrt, np.power, _each(math.gamma)
    erf, erfc, atan, sin, cos, tan = _each(math.erf), _each(math.erfc), np.arctan, np.sin, np.cos, np.tan
    sinh, cosh, tanh, abs, max = np.sinh, np.cosh, np.tanh, np.abs, np.maximum

    @staticmethod
    def holds(test: Any) -> Any:
        return test.all()

    @staticmethod
    def pick(test: Any, edge: float, above: Any, otherwise: Any) -> Any:
        chosen = np.greater(test, edge)
        return np.asarray(above) if chosen.all() else np.where(chosen, above, otherwise)

    @staticmethod
    def times(a: Any, b: Any) -> Any:
        return np.where((a == 0) | (b == 0), 0.0, a * b)

    @staticmethod
    def settle(x: Any) -> Any:
        return np.where(np.isnan(x), np.inf, x)


def _as_array(name: str, value: Any) -> Any:
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":  # SymPy numbers, fractions, huge integers
            array = array.astype(float)
        if array.dtype.kind not in "iuf" or np.ma.is_masked(value):
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise _Error(f"{name} must be a real number or an array of them") from None
    if array.size and not (np.isfinite(array.min()) and np.isfinite(array.max())):
        raise _Error(f"{name} must be finite")
    return array


def _blocks(shape: tuple[int, ...], size: int) -> Any:
    """Slices that tile `shape` in pieces of about `size` points, which stay in the processor's cache."""
    axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= size)
    step = size // math.prod(shape[axis + 1 :])
    for outer in np.ndindex(*shape[:axis]):
        for start in range(0, shape[axis], step):
            yield (*(slice(i, i + 1) for i in outer), slice(start, start + step))


def _run(kernel: Any, names: Sequence[str], values: Sequence[Any], count: int, size: int) -> Any:
    """The kernel's `count` results, each with the shape that all values broadcast to."""
    if all(type(v) is float or type(v) is int for v in values):
        try:
            if math.isfinite(sum(values)):
                return kernel(_Floats, *map(float, values))
        except (ArithmeticError, ValueError):
            pass  # a division by zero or a bad value, which the arrays below deal with
    arrays = [_as_array(name, value) for name, value in zip(names, values, strict=True)]
    shape: tuple[int, ...] = ()
    for name, array in zip(names, arrays, strict=True):
        try:
            shape = np.broadcast_shapes(shape, array.shape)
        except ValueError:
            raise _Error(f"{name} has shape {array.shape}, which does not broadcast with {shape}") from None
    full = shape or (1,)
    arrays = [np.float64(a.item()) if a.size == 1 else a[(None,) * (len(full) - a.ndim)] for a in arrays]
    results = [np.empty(full) for _ in range(count)]
    with np.errstate(all="ignore"):
        for block in _blocks(full, size) if math.prod(full) else ():
            parts = (
                a[tuple(b if n > 1 else slice(None) for b, n in zip(block, a.shape, strict=False))].astype(float, copy=False) if a.ndim else a
                for a in arrays
            )
            for result, value in zip(results, kernel(_Arrays, *parts), strict=True):
                result[block] = value
    return results if shape else [float(result[0]) for result in results]
