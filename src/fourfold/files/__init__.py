"""Users' files and data frames, turned into tables in four stages.

1. `formats`: bytes to a grid of text.
2. `layout`: which rows and columns are data, and which are headings, totals, notes or blank.
3. `levels`: what each value of a column means, and how the user recodes it.
4. `counts`: the tables.

Each stage accounts for all that it is given. What it cannot account for, or can read in two ways, is a question: an
error that names the line, and the setting or the edit that settles it.
"""
