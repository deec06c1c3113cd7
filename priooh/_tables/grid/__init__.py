"""Grids of cells, as spreadsheets, scripts and terminals leave them: CSV and its kin.

Nothing in such a file says what its delimiter is, where its header stands, or whether its last row is a total. So
`grid_table` reads it in two stages:

1. `first_rows` splits the first lines at each delimiter, and under any `ruler` of dashes. For each, `candidates` builds
   a `reading` of them, and `layout` chooses the most consistent one.
2. The whole file is read in that way. A clean one takes the `fast_path`. Otherwise the `rows` are taken one by one, and
   the `summaries` are left out. Both ways pass over `asides` such as comments, and over a `cut_line` at the end.
"""
