"""What the text of a cell means.

meaning.py     whether a cell is a value, a truth or missing, and the cell for a Python object
numbers.py     numbers, with either decimal mark
durations.py   lengths of time
dates.py       dates, with their times of day
date_order.py  whether the day, the month or the year comes first
zones.py       time zones, and the changes of their clocks
"""
