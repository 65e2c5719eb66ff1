"""The last stage counts rows into tables, by the levels of their columns."""
