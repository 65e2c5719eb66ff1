"""The settings that name a file's columns and levels, and that say how it is read."""

from __future__ import annotations

from functools import partial

from .spelling import Setting

of_columns = partial(Setting, group="Columns and levels")
_column = partial(of_columns, type="text", widget="column")
_levels = partial(of_columns, type="text", widget="levels", repeats=True)
_of_reading = partial(Setting, group="Reading files")

EXPOSURE = of_columns(
    "exposure",
    "text",
    "The column of the exposure; several as A,B,C or FIRST:LAST; or all, for every yes/no column.",
    "Exposure",
    "column",
    repeats=True,
)
OUTCOME = _column("outcome", help="The column of the outcome.", label="Outcome")
BY = of_columns("by", "text", "A column that defines strata.", "Strata", "columns", repeats=True)
STUDY = BY.but("A column that names the studies.", name="study", label="Studies")
COUNT = _column(
    "count",
    help="The column that says how many subjects a row stands for. In a typed table, the label of the groups' sizes.",
    label="Column of counts",
)
EXPOSED = _levels(
    "exposed",
    help="The value that means exposed, if that is not evident: a level, levels joined by commas, a comparison such "
    "as >=65, or rest. Put COLUMN= before it for one column among several.",
    label="Exposed is",
)
REFERENCE = _levels(
    "reference",
    help="The value that means unexposed. If it is given alone, each other level is compared with it.",
    label="Unexposed is",
)
CASE = _levels("case", help="The value that means a case.", label="A case is")
NONCASE = _levels("noncase", help="The value that means not a case.", label="A non-case is")
CUT = of_columns(
    "cut",
    "text",
    "Cut a column into bands: age=45,65 makes under 45, 45 to under 65, and 65 and over.",
    "Cut-points",
    "cuts",
    repeats=True,
)
LEVELS = (EXPOSED, REFERENCE, CASE, NONCASE, CUT)

CELLS = of_columns("cells", "text", "For one table a row, the columns A,B,C,D.", "Columns of events and non-events")
GROUPS = of_columns(
    "groups",
    "text",
    "For one table a row, the columns of events and totals X1,N1,X2,N2.",
    "Columns of events and totals",
)
RATES = of_columns(
    "rates", "text", "For one table a row, the columns of events and times X1,T1,X2,T2.", "Columns of events and times"
)
PAIR_CELLS = of_columns(
    "pair_cells",
    "text",
    "For matched pairs, the columns of their counts BOTH,FIRST,SECOND,NEITHER.",
    "Columns of pairs",
    formerly="pairs",
)
EVENTS = _column("events", help="In place of an outcome, the column that counts each row's events.", label="Events")
OUT_OF = _column(
    "out_of",
    help="For one arm a row, the column of the arm's size. The exposure names the arms.",
    label="Size of the arm",
)
TRANSPOSE = of_columns(
    "transpose",
    "switch",
    "For a table typed into a sheet, whether its columns are the exposure.",
    "In a typed table",
    choices={"yes": "The columns are the exposure", "no": "The rows are the exposure"},
    off="no_transpose",
)

FIRST = _column("first", help="For one pair a row, the column of its first member.", label="First member")
SECOND = _column("second", help="The column of the second member, the reference.", label="Second member")
MATCH = _column("match", help="For one subject a row, the column that names its pair or set.", label="Pair or set")

TIME = _column("time", help="The column of the time at risk, or of the expected count.", label="Person-time")
ENTRY = _column("entry", help="In place of a time, the column of the date of entry.", label="Date of entry")
EXIT = _column("exit", help="The column of the date on which follow-up ends.", label="Date of exit")
TIME_UNIT = of_columns(
    "time_unit",
    "choice",
    "The unit of the time between dates, or of a stored duration. It is years of 365.25 days unless given.",
    "Unit of time",
    choices={"years": "Years", "days": "Days"},
)
INCLUSIVE = of_columns(
    "inclusive", "switch", "Count both the day of entry and the day of exit.", "Count both the first and the last day"
)
DATES = of_columns(
    "dates",
    "choice",
    "Whether the day or the month comes first, where a date such as 03/04/2015 is ambiguous.",
    "03/04/2015 is",
    choices={"dmy": "3 April", "mdy": "March 4"},
)

TEST = _column("test", help="The column of the test's result.", label="Test")
GOLD = _column("gold", help="The column of the reference standard.", label="Reference standard")
POSITIVE = _levels(
    "positive",
    help="The value that means a positive test, if that is not evident: a level, levels joined by commas, or a "
    "comparison such as >=7.",
    label="Positive is",
)
NEGATIVE = _levels("negative", help="The value that means a negative test.", label="Negative is")
DISEASED = _levels("diseased", help="The reference standard's value for the disease.", label="Diseased is")
HEALTHY = _levels("healthy", help="The reference standard's value for no disease.", label="Healthy is")
GOLD_EXPOSED = of_columns("gold_exposed", "text", "The reference standard's value that means exposed.")

WHERE = _of_reading(
    "where",
    "text",
    "Use only the rows with COLUMN=LEVEL, or that meet a comparison such as age>=65.",
    "Only the rows where",
    repeats=True,
)
MISSING = _of_reading(
    "missing", "text", "A further code for missing, such as 9, or COLUMN=9 for one column.", "Missing is", repeats=True
)
NOT_MISSING = _of_reading(
    "not_missing",
    "text",
    "A usual code for missing, such as NA, that is a real level here; or COLUMN=NA for one column.",
    "Keep as a level",
    repeats=True,
)
BLANK = _of_reading(
    "blank",
    "text",
    "What an empty cell means. Put COLUMN= before it for one column.",
    "An empty cell is",
    choices={"missing": "Missing", "no": "No", "above": "The label above it"},
    repeats=True,
)
TOTALS = _of_reading(
    "totals",
    "switch",
    "Whether the rows in doubt, or else the last row, are totals.",
    "A row in doubt",
    choices={"yes": "Leave it out as a total", "no": "Keep it as data"},
    off="no_totals",
)
SHEET = _of_reading(
    "sheet", "text", "A workbook's sheet or an xpt file's member, by name or by number from 1.", "Sheet"
)
LINES = _of_reading("lines", "text", "Read only these lines, with the header, as in 1:20 or 1:3,8:", "Only lines")
DECIMAL = _of_reading(
    "decimal",
    "text",
    "The decimal mark, where a number such as 1.234 is ambiguous.",
    "Decimal mark",
    choices={".": "Point", ",": "Comma"},
)
DELIMITER = _of_reading("delimiter", "text", "The separator, if it is guessed wrongly.", "Separator")
ENCODING = _of_reading("encoding", "text", "The encoding, such as cp1250, if it is guessed wrongly.", "Text encoding")
READING = (WHERE, MISSING, NOT_MISSING, BLANK, TOTALS, SHEET, LINES, DECIMAL, DELIMITER, ENCODING)
