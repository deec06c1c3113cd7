"""The operations on the loop's containers, which are Python's own lists. `../arrays.py` has them for compiled code.

A *stack* holds indices. A *table* holds rows of four numbers. A *heap* is a table that gives out its least row first.
"""

from __future__ import annotations

from heapq import heappop, heappush
from operator import itemgetter

__all__ = ["add_row", "count", "heappop", "heappush", "least", "pop", "push"]

count = len  # of the items in any container

push = list.append
pop = list.pop

add_row = list.extend  # a table's rows lie end to end in one list, from which NumPy reads them fastest

least = itemgetter(0)  # a heap's least row, which stays in the heap
