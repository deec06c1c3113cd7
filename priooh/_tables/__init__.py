"""Tables as people have them, and expressions over their columns.

A request passes through these steps in turn:

1. `opening` recognises the kind of source and makes a `table` of it. Each kind has its own reader in `sources`, and
   `files` gives them a file's bytes or text. Where a file holds several tables, `choice` picks one. Where a format does
   not state its header, `grid` finds it.
2. `expressions` turns the user's `column` and `where` into functions of columns, and lists the columns that they need.
   `column_names` finds the columns by their names.
3. The table reads just those `columns`. Each gives `values` with a type and a mask of the missing ones, and nothing
   after this step knows the format. A column of text first finds out what its `cells` mean.
4. `selection` evaluates the expressions, with `arithmetic`, leaves rows out, and names the row of any bad value.

`disguised_times` reads dates that are written as numbers, and times of day that pass midnight. `known_sources` holds
what we know of the logs of certain programs. They are applied to a log in `_files`, by arrival_times.py and
known_logs.py.

`samples` does all this for `read_samples`, and is the best file to read first.
"""
