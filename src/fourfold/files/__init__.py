"""This package turns users' files and data frames into tables, in four stages.

1. `formats` turns bytes into a grid of text.
2. `layout` decides which rows and columns are data, and which are headings, totals, notes or blank.
3. `levels` decides what each value of a column means, and applies the user's recoding.
4. `counts` counts the tables.

Each stage accounts for all that it is given. What it cannot account for, or can read in two ways, is a question: an
error that names the line, and the setting or the edit that settles it.
"""
