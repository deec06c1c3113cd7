"""Text tables such as CSV, as spreadsheets, scripts and terminals leave them.

Nothing in such a file says what its delimiter is, where its header stands, or whether its last row is a total. So it
is read in two stages:

1. `layout` looks at the first lines. For each delimiter, `candidates` builds a `Reading` of them, and the most
   consistent reading is chosen.
2. The table reads the whole file in that way. It tries `fast_path` first, and otherwise goes through the `rows` one by
   one and leaves out the `summaries`.
"""
