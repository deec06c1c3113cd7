"""Arithmetic and conditions on a table's columns.

syntax.py           from the user's text to a tree
expression.py       from the tree to a function of the columns
operations.py       each calculation and comparison, with care for the dates in it
open_expression.py  arithmetic that also holds parameters, which get their values later
"""
