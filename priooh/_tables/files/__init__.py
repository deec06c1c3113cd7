"""From what the user names to the text of a file.

decoding.py  size limits, gzip, pipes, encodings and line endings
"""
