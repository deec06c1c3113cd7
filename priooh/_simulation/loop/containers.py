"""The operations on the loop's containers, which are Python's own lists. `../arrays.py` has them for compiled code.

A *stack* holds indices. A *table* holds rows of four numbers. A *heap* is a table that gives out its least row first.
A *sorted table* keeps its rows in order, and gives them out at both ends.
"""

from __future__ import annotations

from bisect import insort
from heapq import heappop, heappush
from operator import itemgetter, lt, methodcaller

__all__ = [
    "add_row",
    "count",
    "greatest",
    "heappop",
    "heappush",
    "insort",
    "is_less",
    "least",
    "pop",
    "push",
    "take_greatest",
    "take_least",
]

count = len  # of the items in any container

push = list.append
pop = list.pop

add_row = list.extend  # a table's rows lie end to end in one list, from which NumPy reads them fastest
is_less = lt  # of two rows

least = itemgetter(0)  # a heap's least row, which stays in the heap

# For a sorted table.
greatest = itemgetter(-1)
take_greatest = methodcaller("pop")
take_least = methodcaller("pop", 0)
