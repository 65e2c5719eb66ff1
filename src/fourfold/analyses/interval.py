"""`interval`, which also takes the four cells of a table as its first four arguments."""

from .. import kinds
from .counts import accepting_counts, as_table

interval = accepting_counts(as_table)(kinds.interval)
