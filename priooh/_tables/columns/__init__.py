"""The kinds of `Column`, and how a source's own arrays become one.

typed_column.py   a column whose type the source states
text_column.py    a column that was read as text, and finds out its type from its cells
parsing.py        from the cells of such a column to its values
joined_column.py  a column that is spread over several files
arrays.py         columns from NumPy, pandas, Polars and lists
arrow.py          columns from Apache Arrow
"""
