"""This second stage of reading decides which rows and columns are data, and which are headings, totals or notes.

A file has one of two layouts. A file of *records* has a header, and then one subject, one count or one whole table in
each row; start at `records.py`. A *typed table* is laid out as in a paper, with labels above and beside its counts;
start at `axes.py`, or at `person_time.py` for rates.

Throughout, the *key* of a text is its spelling without case or stray spaces, and a *position* is a column's index from
0. The *used* columns are those that the analysis reads. Where the evidence does not decide between two readings, the
code *asks*: it raises an error that names the setting for each reading.
"""
