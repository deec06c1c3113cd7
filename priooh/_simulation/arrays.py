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
    while hole > 1 and is_less(row, _read(heap, hole // 2)):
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
        if child < length and is_less(_read(heap, child + 1), _read(heap, child)):
            child += 1
        if not is_less(_read(heap, child), last):
            break
        _write(heap, hole, _read(heap, child))
        hole = child
    _write(heap, hole, last)
    return first


# A sorted table lies in a ring, so that its least row can be taken without moving the others. The second number of the
# array says where in the ring that row is.


def insort(table: Any, row: Row) -> None:
    position = count(table)
    table[0, 0] += 1
    while position > 0 and is_less(row, _read(table, _in_ring(table, position - 1))):
        _write(table, _in_ring(table, position), _read(table, _in_ring(table, position - 1)))
        position -= 1
    _write(table, _in_ring(table, position), row)


def greatest(table: Any) -> Row:
    return _read(table, _in_ring(table, count(table) - 1))


def take_greatest(table: Any) -> Row:
    row = greatest(table)
    table[0, 0] -= 1
    return row


def take_least(table: Any) -> Row:
    row = _read(table, _in_ring(table, 0))
    table[0, 0] -= 1
    table[0, 1] = _in_ring(table, 1) - 1
    return row


def _in_ring(table: Any, position: int) -> int:
    """The index of the row at this position, counted from 0 at the least row."""
    index = 1 + int(table[0, 1]) + position
    return index if index < len(table) else index - (len(table) - 1)


def is_less(row: Row, other: Row) -> bool:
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
