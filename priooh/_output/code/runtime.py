"""The driver of generated Python functions. Its text, from the first import on, is copied into each module."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

_Error = ValueError
_WORKSPACE = 3_000_000  # floats that one call may hold, beyond its inputs and outputs
_BLOCK = 16_000  # points at a time: enough to hide Python's overhead, and few enough to stay in the cache


class _Floats:
    """A kernel's operations on single numbers, which plain Python does many times faster than NumPy."""

    exp, log, log1p, expm1, sqrt, power = math.exp, math.log, math.log1p, math.expm1, math.sqrt, math.pow
    gamma, erf, erfc, atan, sin, cos, tan = math.gamma, math.erf, math.erfc, math.atan, math.sin, math.cos, math.tan
    acos, ceil = math.acos, lambda x: float(math.ceil(x))
    sinh, cosh, tanh, abs, max = math.sinh, math.cosh, math.tanh, abs, max

    @staticmethod
    def pick(test: float, edge: float, above: float, otherwise: float) -> float:
        return above if test > edge else otherwise

    @staticmethod
    def times(a: float, b: float) -> float:
        return a * b if a and b else 0.0

    @staticmethod
    def settle(x: float) -> float:
        return x if x == x else math.inf

    @staticmethod
    def call(function: Any, *args: float) -> float:
        return float(function(*args))

    @staticmethod
    def require(x: float, relation: str, message: str) -> None:
        if not (x % 1 == 0 if relation == "whole" else x > 0 if relation == "positive" else x >= 0) or x == math.inf:
            raise _Error(message)


def _each(function: Callable[[float], float]) -> Any:
    def guarded(x: float) -> float:
        try:
            return function(x)
        except (OverflowError, ValueError):
            return math.inf

    return np.vectorize(guarded, otypes=[float])


class _Arrays:
    """The same operations on arrays. Inside a kernel, nan stands for an infinite moment."""

    exp, log, log1p, expm1, sqrt, power = np.exp, np.log, np.log1p, np.expm1, np.sqrt, np.power
    gamma, erf, erfc = _each(math.gamma), _each(math.erf), _each(math.erfc)
    atan, sin, cos, tan, sinh, cosh, tanh = np.arctan, np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh
    acos, ceil = np.arccos, np.ceil
    abs, max = np.abs, np.maximum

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

    @staticmethod
    def call(function: Any, *args: Any) -> Any:
        return np.asarray(function(*args))

    @staticmethod
    def require(x: Any, relation: str, message: str) -> None:
        for extreme in [(x % 1).max()] if relation == "whole" else [x.min(), x.max()]:
            _Floats.require(float(extreme), relation, message)


def _operators(ufunc: Any) -> Any:
    return (lambda a, b: a.tape.record(ufunc, a, b)), (lambda a, b: a.tape.record(ufunc, b, a))


class _Slot:
    """Stands for an array while a kernel is recorded. Bit i of `axes` is set if it varies along axis i."""

    __array_ufunc__ = None
    __add__, __radd__ = _operators(np.add)
    __sub__, __rsub__ = _operators(np.subtract)
    __mul__, __rmul__ = _operators(np.multiply)
    __truediv__, __rtruediv__ = _operators(np.divide)

    def __init__(self, tape: "_Tape", axes: int) -> None:
        self.tape, self.axes, self.buffer = tape, axes, -1

    def __neg__(self) -> Any:
        return self.tape.record(np.negative, self)


class _Tape:
    """A kernel recorded once, and replayed block by block in a few buffers that it overwrites in place."""

    def __init__(self, kernel: Any, arrays: list[Any], results: list[Any]) -> None:
        self.steps: list[tuple[Any, tuple[Any, ...], _Slot | None]] = []
        slots = [_Slot(self, sum(1 << i for i, n in enumerate(a.shape) if n > 1)) for a in arrays + results]
        self.outside = dict(zip(slots, arrays + results, strict=True))  # these are used where they lie
        values = kernel(self, *(slot if a.ndim else a for slot, a in zip(slots, arrays, strict=False)))
        for slot, value in zip(slots[len(arrays) :], values, strict=True):
            if isinstance(value, _Slot) and value.axes == slot.axes and value not in self.outside:
                self.outside[value] = self.outside[slot]  # it is computed straight into the result
            else:
                self.steps.append((np.copyto, (slot, value), None))
        self.buffers: list[int] = []  # the axes of each
        last_use = {arg: i for i, (_, args, _) in enumerate(self.steps) for arg in args if isinstance(arg, _Slot)}
        free: dict[int, list[int]] = {}
        for i, (_, args, out) in enumerate(self.steps):
            for slot in dict.fromkeys(arg for arg in args if isinstance(arg, _Slot) and arg not in self.outside):
                if last_use[slot] == i:
                    free.setdefault(slot.axes, []).append(slot.buffer)
            if out is None or out in self.outside:
                continue
            if free.get(out.axes):
                out.buffer = free[out.axes].pop()
            else:
                out.buffer = len(self.buffers)
                self.buffers.append(out.axes)

    def __getattr__(self, name: str) -> Any:
        return partial(self.record, getattr(_Arrays, name))

    def record(self, function: Any, *args: Any) -> Any:
        axes = 0
        for arg in args:
            axes |= arg.axes if isinstance(arg, _Slot) else 0
        if not axes:
            return function(*args)
        out = None if function is _Arrays.require else _Slot(self, axes)
        if out and (not isinstance(function, np.ufunc) or function is np.maximum):
            function = partial(_into_last, function)
        self.steps.append((function, args, out))
        return out

    def _bound(self, space: Any, shape: tuple[int, ...]) -> tuple[list[Any], dict[_Slot, list[Any]]]:
        """The calls for a block of this shape, and the places in them that each outside array must fill."""
        shapes = ([n if axes >> i & 1 else 1 for i, n in enumerate(shape)] for axes in self.buffers)
        views = [row[: math.prod(part)].reshape(part) for row, part in zip(space, shapes, strict=True)]
        calls = [(function, [*args, out] if out else list(args)) for function, args, out in self.steps]
        places: dict[_Slot, list[Any]] = {}
        for _, args in calls:
            for i, arg in enumerate(args):
                if isinstance(arg, _Slot) and arg in self.outside:
                    places.setdefault(arg, []).append((args, i))
                elif isinstance(arg, _Slot):
                    args[i] = views[arg.buffer]
        return calls, places

    def play(self, shape: tuple[int, ...]) -> None:
        converted = sum(array.dtype != float for array in self.outside.values())
        size = max(64, min(_BLOCK, _WORKSPACE // (len(self.buffers) + 2 * converted + 1)))
        axis = next(i for i in range(len(shape)) if math.prod(shape[i + 1 :]) <= size)
        step, space = size // math.prod(shape[axis + 1 :]), np.empty((len(self.buffers), size))
        lengths = {min(step, shape[axis]), shape[axis] % step} - {0}
        bound = {n: self._bound(space, (*[1] * axis, n, *shape[axis + 1 :])) for n in lengths}
        for outer in np.ndindex(*shape[:axis]):
            for start in range(0, shape[axis], step):
                block = (*(slice(i, i + 1) for i in outer), slice(start, start + step))
                calls, places = bound[min(step, shape[axis] - start)]
                for slot, uses in places.items():
                    index = tuple(part if slot.axes >> i & 1 else slice(None) for i, part in enumerate(block))
                    piece = self.outside[slot][index].astype(float, copy=False)
                    for args, i in uses:
                        args[i] = piece
                for function, args in calls:
                    function(*args)
        self.outside.clear()  # slots and tape refer to each other, which would keep the arrays alive


def _into_last(function: Any, *args: Any) -> None:
    np.copyto(args[-1], function(*args[:-1]))


def _as_array(name: str, value: Any) -> tuple[Any, float, float]:
    """The value, with its least and its greatest entry."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":  # SymPy numbers, fractions, huge integers
            array = array.astype(float)
        if array.dtype.kind not in "iuf" or (hasattr(value, "mask") and np.ma.is_masked(value)):
            raise TypeError
    except (TypeError, ValueError, OverflowError):
        raise _Error(f"{name} must be a real number or an array of them") from None
    flat = array.reshape(-1) if array.flags.c_contiguous else array
    # In pieces, so that the second pass finds each one in the cache.
    pieces = np.array_split(flat, min(len(flat), 1 + flat.size // 100_000)) if flat.size > 200_000 else [flat]
    ends = np.array([(piece.min(), piece.max()) for piece in pieces] if flat.size else [0.0], float)
    if not np.isfinite(ends).all():
        raise _Error(f"{name} must be finite")
    return array, float(ends.min()), float(ends.max())


def _run(check: Any, kernel: Any, names: Sequence[str], values: Sequence[Any], count: int, length: int) -> Any:
    """The `count` results of a kernel of `length` lines, in the shape that all values broadcast to."""
    if {float, int, np.float64}.issuperset(map(type, values)):
        try:
            numbers = list(map(float, values))
            if math.isfinite(sum(numbers)):
                check(*numbers)
                return kernel(_Floats, *numbers)
        except (ArithmeticError, ValueError):
            pass  # a division by zero or a bad value, which the arrays below deal with
    found = [_as_array(name, value) for name, value in zip(names, values, strict=True)]
    shape: tuple[int, ...] = ()
    for name, (array, _, _) in zip(names, found, strict=True):
        try:
            shape = np.broadcast_shapes(shape, array.shape)
        except ValueError:
            raise _Error(f"{name} has shape {array.shape}, which does not broadcast with {shape}") from None
    results = [np.empty(shape) for _ in range(count)]
    if 0 in shape:
        return results
    check(*(low for _, low, _ in found))
    check(*(high for _, _, high in found))
    arrays = [np.float64(low) if a.size == 1 else a[(None,) * (len(shape) - a.ndim)] for a, low, _ in found]
    with np.errstate(all="ignore"):
        if math.prod(shape) > min(_BLOCK, 1 + _WORKSPACE // length):
            _Tape(kernel, arrays, results).play(shape)
        else:
            for result, value in zip(results, kernel(_Arrays, *(a.astype(float) for a in arrays)), strict=True):
                result[...] = value
    return results if shape else list(map(float, results))
