"""The driver of generated Python functions.

Its text, from the first import on, is copied into each generated module. So it may import only NumPy and the standard
library, it must stay ASCII, and its names start with an underscore to keep clear of the user's.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

# The formulas are in a "kernel": a function kernel(xp, *inputs) without branches, which returns a tuple of results.
# It uses + - * / and calls such as xp.exp(x). `_run` picks the fastest of three ways to run it:
#
# - Single numbers: xp is `_FloatOperations`. Plain Python is many times faster on them than NumPy.
# - Small arrays: xp is `_ArrayOperations`, and each operation makes a new array.
# - Large arrays: xp is a `_Recording`, which only notes the NumPy calls. They are then replayed on one block of points
#   after another, in a few buffers that stay in the processor's cache.
#
# Inside a kernel, nan stands for an infinite moment.

_Error = ValueError  # raised for a bad input; priooh puts its own ModelError here
_WORKSPACE = 3_000_000  # floats that one call may hold, beyond its inputs and outputs
_LARGEST_BLOCK = 16_000  # points: enough to hide Python's overhead, and few enough to stay in the cache
_SMALLEST_BLOCK = 64
_SCAN_PIECE = 100_000  # entries of an input that are searched for their extremes at a time
_PLAIN_NUMBER_TYPES = {float, int, np.float64}


class _FloatOperations:
    """What a kernel may call, for single numbers."""

    exp, expm1, log, log1p = math.exp, math.expm1, math.log, math.log1p
    sin, cos, tan, acos, atan = math.sin, math.cos, math.tan, math.acos, math.atan
    sinh, cosh, tanh = math.sinh, math.cosh, math.tanh
    gamma, erf, erfc = math.gamma, math.erf, math.erfc
    sqrt, power, abs, max = math.sqrt, math.pow, abs, max

    @staticmethod
    def ceil(x: float) -> float:
        return float(math.ceil(x))

    @staticmethod
    def pick(test: float, edge: float, above: float, otherwise: float) -> float:
        return above if test > edge else otherwise

    @staticmethod
    def times(a: float, b: float) -> float:
        """The product, in which 0 times an infinite moment is 0."""
        return a * b if a and b else 0.0

    @staticmethod
    def settle(x: float) -> float:
        """A final result, in which an infinite moment is inf and not nan."""
        return math.inf if math.isnan(x) else x

    @staticmethod
    def call(function: Callable[..., Any], *args: float) -> float:
        """The value of a transform that has no closed form."""
        return float(function(*args))

    @staticmethod
    def require(x: float, relation: str, message: str) -> None:
        """Raise unless x is finite, and "whole", "positive" or "nonnegative" as the relation says."""
        if relation == "whole":
            holds = x % 1 == 0
        elif relation == "positive":
            holds = x > 0
        else:
            holds = x >= 0
        if not holds or x == math.inf:
            raise _Error(message)


def _vectorized(function: Callable[[float], float]) -> Callable[..., Any]:
    """An array version of a function that NumPy lacks. It gives inf where the function raises."""

    def or_infinity(x: float) -> float:
        try:
            return function(x)
        except (OverflowError, ValueError):
            return math.inf

    return np.vectorize(or_infinity, otypes=[float])


class _ArrayOperations:
    """What a kernel may call, for arrays. Each function does for every entry what it does in `_FloatOperations`."""

    exp, expm1, log, log1p = np.exp, np.expm1, np.log, np.log1p
    sin, cos, tan, acos, atan = np.sin, np.cos, np.tan, np.arccos, np.arctan
    sinh, cosh, tanh = np.sinh, np.cosh, np.tanh
    gamma, erf, erfc = _vectorized(math.gamma), _vectorized(math.erf), _vectorized(math.erfc)
    sqrt, power, abs, max, ceil = np.sqrt, np.power, np.abs, np.maximum, np.ceil

    @staticmethod
    def pick(test: Any, edge: float, above: Any, otherwise: Any) -> np.ndarray:
        is_above = np.greater(test, edge)
        if is_above.all():
            return np.asarray(above)
        return np.where(is_above, above, otherwise)

    @staticmethod
    def times(a: Any, b: Any) -> np.ndarray:
        return np.where((a == 0) | (b == 0), 0.0, a * b)

    @staticmethod
    def settle(x: Any) -> np.ndarray:
        return np.where(np.isnan(x), np.inf, x)

    @staticmethod
    def call(function: Callable[..., Any], *args: Any) -> np.ndarray:
        return np.asarray(function(*args))

    @staticmethod
    def require(x: Any, relation: str, message: str) -> None:
        if relation == "whole":
            largest_fraction = (x % 1).max()
            _FloatOperations.require(float(largest_fraction), relation, message)
        else:
            _FloatOperations.require(float(x.min()), relation, message)
            _FloatOperations.require(float(x.max()), relation, message)


# Large arrays, step 1: recording a kernel.


def _recorded_operator(ufunc: np.ufunc) -> tuple[Callable[..., Any], Callable[..., Any]]:
    """The two methods of an operator, such as __sub__ and __rsub__, for a placeholder."""

    def on_the_left(placeholder: "_Placeholder", other: Any) -> Any:
        return placeholder.recording.record(ufunc, placeholder, other)

    def on_the_right(placeholder: "_Placeholder", other: Any) -> Any:
        return placeholder.recording.record(ufunc, other, placeholder)

    return on_the_left, on_the_right


class _Placeholder:
    """Stands for an array while a kernel is recorded.

    Bit i of `axes` is set if the array varies along axis i. On a grid, a value that depends only on the row is thus
    not worked out again for each column.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left of an operator hands over to us
    __add__, __radd__ = _recorded_operator(np.add)
    __sub__, __rsub__ = _recorded_operator(np.subtract)
    __mul__, __rmul__ = _recorded_operator(np.multiply)
    __truediv__, __rtruediv__ = _recorded_operator(np.divide)

    def __init__(self, recording: "_Recording", axes: int) -> None:
        self.recording = recording
        self.axes = axes

    def __neg__(self) -> Any:
        return self.recording.record(np.negative, self)


class _RecordedCall:
    """The call function(*args, output), which writes into `output`; or function(*args) if it has none."""

    def __init__(self, function: Callable[..., Any], args: tuple[Any, ...], output: _Placeholder | None) -> None:
        self.function = function
        self.args = args
        self.output = output


class _Recording:
    """The NumPy `calls` that a kernel makes to compute the arrays `results` from the arrays `inputs`.

    `arrays` holds the input or result that a placeholder stands for. All other placeholders are intermediate values.
    """

    def __init__(self, kernel: Callable[..., Any], inputs: list[Any], results: list[np.ndarray]) -> None:
        self.calls: list[_RecordedCall] = []
        self.arrays: dict[_Placeholder, np.ndarray] = {}
        arguments = [self._placeholder_for(array) if array.ndim else array for array in inputs]
        for result, value in zip(results, kernel(self, *arguments), strict=True):
            self._store(value, result)

    def __getattr__(self, name: str) -> Callable[..., Any]:
        """A kernel's xp.exp, xp.pick and so on."""
        return partial(self.record, getattr(_ArrayOperations, name))

    def record(self, function: Callable[..., Any], *args: Any) -> Any:
        """Note a call, and return a placeholder for its value. A call on single numbers is made at once."""
        axes = 0
        for arg in args:
            if isinstance(arg, _Placeholder):
                axes |= arg.axes
        if not axes:
            return function(*args)
        if function is _ArrayOperations.require:
            self.calls.append(_RecordedCall(function, args, None))
            return None
        # A ufunc takes its output as a last argument, but NumPy has deprecated that for np.maximum.
        if not isinstance(function, np.ufunc) or function is np.maximum:
            function = partial(_call_into_last_argument, function)
        output = _Placeholder(self, axes)
        self.calls.append(_RecordedCall(function, args, output))
        return output

    def _placeholder_for(self, array: np.ndarray) -> _Placeholder:
        axes = sum(1 << axis for axis, length in enumerate(array.shape) if length > 1)
        placeholder = _Placeholder(self, axes)
        self.arrays[placeholder] = array
        return placeholder

    def _store(self, value: Any, result: np.ndarray) -> None:
        """Have a value that the kernel returned end up in a result array, without a copy if possible."""
        target = self._placeholder_for(result)
        is_intermediate = isinstance(value, _Placeholder) and value not in self.arrays
        if is_intermediate and value.axes == target.axes:
            self.arrays[value] = result
        else:
            self.calls.append(_RecordedCall(np.copyto, (target, value), None))


def _call_into_last_argument(function: Callable[..., Any], *args: Any) -> None:
    np.copyto(args[-1], function(*args[:-1]))


# Large arrays, step 2: replaying the recording, block by block.


class _Buffers:
    """Assigns a numbered buffer to each intermediate value. A buffer is used again once its value has been read."""

    def __init__(self, recording: _Recording) -> None:
        self.number_of: dict[_Placeholder, int] = {}
        self.axes: list[int] = []  # Only values that vary along the same axes share a buffer.
        self._free: dict[int, list[int]] = {}  # by axes

        last_reader = {arg: call for call in recording.calls for arg in call.args if isinstance(arg, _Placeholder)}
        for call in recording.calls:
            # Arguments are released first, so that a call may overwrite one of its own.
            for arg in call.args:
                if isinstance(arg, _Placeholder) and last_reader.get(arg) is call and arg in self.number_of:
                    del last_reader[arg]  # so that x * x releases x only once
                    self._free.setdefault(arg.axes, []).append(self.number_of[arg])
            if call.output is not None and call.output not in recording.arrays:
                self.number_of[call.output] = self._take(call.output.axes)

    def _take(self, axes: int) -> int:
        if self._free.get(axes):
            return self._free[axes].pop()
        self.axes.append(axes)
        return len(self.axes) - 1

    def views(self, workspace: np.ndarray, block_shape: tuple[int, ...]) -> list[np.ndarray]:
        """Each buffer as an array for a block of this shape. Buffer i lies in row i of the workspace."""
        views = []
        for row, axes in zip(workspace, self.axes, strict=True):
            shape = [length if _varies_along(axes, axis) else 1 for axis, length in enumerate(block_shape)]
            views.append(row[: math.prod(shape)].reshape(shape))
        return views


def _varies_along(axes: int, axis: int) -> bool:
    return bool(axes & (1 << axis))


class _BlockRunner:
    """The recorded calls, made ready for blocks of one shape.

    The buffers are put into the calls' arguments once. Only the inputs and results change from block to block.
    """

    def __init__(self, recording: _Recording, buffers: _Buffers, views: list[np.ndarray]) -> None:
        self._arrays = recording.arrays
        self._calls: list[tuple[Callable[..., Any], list[Any]]] = []
        # For each input and result, the argument lists that it appears in, with its position there.
        self._uses: dict[_Placeholder, list[tuple[list[Any], int]]] = {}
        for call in recording.calls:
            args = list(call.args) if call.output is None else [*call.args, call.output]
            self._calls.append((call.function, args))
            for position, arg in enumerate(args):
                if not isinstance(arg, _Placeholder):
                    continue
                if arg in self._arrays:
                    self._uses.setdefault(arg, []).append((args, position))
                else:
                    args[position] = views[buffers.number_of[arg]]

    def run(self, block: tuple[slice, ...]) -> None:
        """Compute the results in one block, which is given by its slices of the leading axes."""
        for placeholder, uses in self._uses.items():
            index = tuple(part if placeholder.axes & (1 << axis) else slice(None) for axis, part in enumerate(block))
            piece = self._arrays[placeholder][index].astype(float, copy=False)
            for args, position in uses:
                args[position] = piece
        for function, args in self._calls:
            function(*args)


def _points_per_block(recording: _Recording, buffers: _Buffers) -> int:
    """As many points as keep the buffers, and the converted blocks of inputs that are not floats, in the workspace."""
    count_converted = sum(array.dtype != float for array in recording.arrays.values())
    floats_per_point = len(buffers.axes) + 2 * count_converted + 1
    return max(_SMALLEST_BLOCK, min(_LARGEST_BLOCK, _WORKSPACE // floats_per_point))


def _replay(recording: _Recording, shape: tuple[int, ...]) -> None:
    """Fill the results, which have this shape."""
    buffers = _Buffers(recording)
    points = _points_per_block(recording, buffers)
    workspace = np.empty((len(buffers.axes), points))

    # A block has one index on each axis before the cut one, some rows of that axis, and the whole of all later axes.
    cut = next(axis for axis in range(len(shape)) if math.prod(shape[axis + 1 :]) <= points)
    row_shape = shape[cut + 1 :]
    rows_per_block = points // math.prod(row_shape)

    runners: dict[int, _BlockRunner] = {}  # by their number of rows, since the last block may be shorter
    for outer_index in np.ndindex(*shape[:cut]):
        outer_slices = [slice(i, i + 1) for i in outer_index]
        for start in range(0, shape[cut], rows_per_block):
            rows = min(rows_per_block, shape[cut] - start)
            if rows not in runners:
                block_shape = (1,) * cut + (rows, *row_shape)
                runners[rows] = _BlockRunner(recording, buffers, buffers.views(workspace, block_shape))
            runners[rows].run((*outer_slices, slice(start, start + rows)))

    # The recording and its placeholders refer to each other, which would keep the arrays alive.
    recording.arrays.clear()


# Reading the inputs, and choosing how to run.


class _CheckedInput(NamedTuple):
    """An array of finite real numbers, with its extremes."""

    array: np.ndarray
    least: float
    greatest: float


def _checked_input(name: str, value: Any) -> _CheckedInput:
    array = _real_array(value)
    if array is None:
        raise _Error(f"{name} must be a real number or an array of them")
    if array.size == 0:
        return _CheckedInput(array, 0.0, 0.0)
    flat = array.reshape(-1) if array.flags.c_contiguous else array
    pieces = [flat]
    if flat.size > 2 * _SCAN_PIECE:  # In pieces, so that max() finds in the cache what min() has just read.
        pieces = np.array_split(flat, min(len(flat), 1 + flat.size // _SCAN_PIECE))
    extremes = np.array([(piece.min(), piece.max()) for piece in pieces], float)
    if not np.isfinite(extremes).all():
        raise _Error(f"{name} must be finite")
    return _CheckedInput(array, float(extremes.min()), float(extremes.max()))


def _real_array(value: Any) -> np.ndarray | None:
    """The value as an array of integers or floats; None if it holds anything else, or has masked entries."""
    try:
        array = np.asarray(value)
        if array.dtype.kind == "O":  # SymPy numbers, fractions or huge integers
            array = array.astype(float)
        has_masked_entries = hasattr(value, "mask") and np.ma.is_masked(value)
    except (TypeError, ValueError, OverflowError):
        return None
    if array.dtype.kind not in "iuf" or has_masked_entries:
        return None
    return array


def _common_shape(names: Sequence[str], inputs: list[_CheckedInput]) -> tuple[int, ...]:
    shape: tuple[int, ...] = ()
    for name, given in zip(names, inputs, strict=True):
        try:
            shape = np.broadcast_shapes(shape, given.array.shape)
        except ValueError:
            raise _Error(f"{name} has shape {given.array.shape}, which does not broadcast with {shape}") from None
    return shape


def _with_axes(given: _CheckedInput, count_axes: int) -> Any:
    """An input as a single number if it is one, and otherwise with leading axes added until it has this many."""
    if given.array.size == 1:
        return np.float64(given.least)
    new_axes = (np.newaxis,) * (count_axes - given.array.ndim)
    return given.array[new_axes]


def _fill_results(
    kernel: Callable[..., Any],
    inputs: list[_CheckedInput],
    results: list[np.ndarray],
    shape: tuple[int, ...],
    kernel_lines: int,
) -> None:
    arrays = [_with_axes(given, len(shape)) for given in inputs]
    # When a kernel runs directly, each of its lines keeps an array until the end.
    most_points_directly = min(_LARGEST_BLOCK, 1 + _WORKSPACE // kernel_lines)
    with np.errstate(all="ignore"):  # Branches that are not picked may overflow or divide by 0.
        if math.prod(shape) > most_points_directly:
            _replay(_Recording(kernel, arrays, results), shape)
        else:
            values = kernel(_ArrayOperations, *(array.astype(float) for array in arrays))
            for result, value in zip(results, values, strict=True):
                result[...] = value


def _run(
    check: Callable[..., None],
    kernel: Callable[..., Any],
    names: Sequence[str],
    values: Sequence[Any],
    count_results: int,
    kernel_lines: int,
) -> Sequence[Any]:
    """The kernel's results at the `values` of the parameters `names`: floats, or arrays of their broadcast shape.

    `check` takes one number for each parameter, and raises if any is out of its range.
    """
    if _PLAIN_NUMBER_TYPES.issuperset(map(type, values)):
        try:
            numbers = list(map(float, values))
            if math.isfinite(sum(numbers)):
                check(*numbers)
                return kernel(_FloatOperations, *numbers)
        except (ArithmeticError, ValueError):
            pass  # The code below copes with a division by 0, and reports a bad value.

    inputs = [_checked_input(name, value) for name, value in zip(names, values, strict=True)]
    shape = _common_shape(names, inputs)
    results = [np.empty(shape) for _ in range(count_results)]
    if 0 in shape:
        return results
    check(*(given.least for given in inputs))
    check(*(given.greatest for given in inputs))
    _fill_results(kernel, inputs, results, shape, kernel_lines)
    if shape == ():
        return [float(result) for result in results]
    return results
