"""The columns that tables give.

number_column.py  a column whose values the source stated
text_column.py    a column that was read as text
"""
