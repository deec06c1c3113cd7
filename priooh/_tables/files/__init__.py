"""From what the user names to the text of a file.

gathering.py   the plain files that a path, a pattern, a folder or a pipe stands for
packing.py     gzip, bz2, xz, zstd and zip
size_limit.py  how much data a table may have
decoding.py    encodings and line endings
"""
