"""Making a model from what users have: a model file, or a log of jobs.

model_file.py           the public `load`: the model and the classes that a model file describes
rule_keys.py            the preemption rules in a model file
distribution_tables.py  the distributions in a model file
toml_document.py        reading TOML as people really save it
spelling.py             matching keys and words, whatever their letter case, spaces and hyphens
paths.py                the paths of the data files that a model file names
from_log.py             the public `from_log` and `LogClass`
log_rows.py             turning the rows of a table into the jobs of a log
size_column.py          their sizes, which may hold parameters
arrival_times.py        checking a log's times against common sense
clock_changes.py        finding a change of the clocks in those times
repeated_jobs.py        finding jobs that two of a log's files both have
known_logs.py           the time, the size and the rows of a log whose source we know
"""
