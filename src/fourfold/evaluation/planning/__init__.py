"""The size of a study, by the exact power or width of the interval that it will report."""
