"""Tables as people have them, and expressions over their columns.

A request passes through these files in turn:

1. `opening` recognises the kind of source and makes a `Table` of it. Each kind has its own reader: `delimited` for
   text such as CSV, `json_lines`, `parquet`, and `arrays` for data in memory. `decoding` gives them a
   file's bytes or text.
2. `expression` turns the user's `column` and `where` into functions of columns, and lists the columns that they need.
   `expression_syntax` parses them, and `column_names` finds the columns by their names.
3. The `table` reads just those columns. Each is a `number_column` or a `text_column`; the second finds out later, with
   `numbers`, `durations` and `dates`, what its cells mean.
4. `selection` evaluates the expressions, leaves rows out, and names the row of any bad value.

`samples` does all this for `read_samples`, and is the best file to read first.
"""
