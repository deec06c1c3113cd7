"""The operations of `loop/containers.py` on arrays, for the compiled loop. They are only ever run compiled.

The first item of an array holds the number of those that follow it. Whoever calls the loop sees to enough room.
"""

from __future__ import annotations

from typing import Any, TypeAlias

Row: TypeAlias = tuple[Any, Any, Any, Any]


def count(container: Any) -> int:
    return int(container.flat[0])


def push(stack: Any, item: float) -> None:
    stack[0] += 1
    stack[count(stack)] = item


def pop(stack: Any) -> int:
    item = stack[count(stack)]
    stack[0] -= 1
    return int(item)


def add_row(table: Any, row: Row) -> None:
    table[0, 0] += 1
    _write(table, count(table), row)


# In a heap, row i is less than its children, the rows 2i and 2i + 1. The last number of a row is an index.


def least(heap: Any) -> Row:
    return _read(heap, 1)


def heappush(heap: Any, row: Row) -> None:
    heap[0, 0] += 1
    hole = count(heap)
    while hole > 1 and _is_less(row, _read(heap, hole // 2)):
        _write(heap, hole, _read(heap, hole // 2))
        hole //= 2
    _write(heap, hole, row)


def heappop(heap: Any) -> Row:
    first = _read(heap, 1)
    last = _read(heap, count(heap))
    heap[0, 0] -= 1
    length = count(heap)
    hole = 1
    while 2 * hole <= length:
        child = 2 * hole
        if child < length and _is_less(_read(heap, child + 1), _read(heap, child)):
            child += 1
        if not _is_less(_read(heap, child), last):
            break
        _write(heap, hole, _read(heap, child))
        hole = child
    _write(heap, hole, last)
    return first


def _is_less(row: Row, other: Row) -> bool:
    if row[0] != other[0]:
        return bool(row[0] < other[0])
    if row[1] != other[1]:
        return bool(row[1] < other[1])
    return bool(row[2] < other[2])


def _read(table: Any, index: int) -> Row:
    return table[index, 0], table[index, 1], table[index, 2], int(table[index, 3])


def _write(table: Any, index: int, row: Row) -> None:
    table[index, 0] = row[0]
    table[index, 1] = row[1]
    table[index, 2] = row[2]
    table[index, 3] = row[3]
