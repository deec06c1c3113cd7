"""What the text of a cell means.

meaning.py    whether a cell is a value, or is missing
numbers.py    numbers, with either decimal mark
durations.py  lengths of time
dates.py      dates and times of day
"""
