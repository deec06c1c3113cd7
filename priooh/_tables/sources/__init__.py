"""A `Table` for each kind of source.

delimited.py      text such as CSV
json_lines.py     a JSON object on each line
json_document.py  one JSON document, with an array of rows or with columns
json_records.py   what those two have in common
parquet.py        Parquet files
excel.py          the sheets of a workbook
in_memory.py      data frames, and dicts of arrays
several_files.py  the rows of several files together
"""
