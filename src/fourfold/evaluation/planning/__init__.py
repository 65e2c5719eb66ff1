"""Planning finds the size of a study from the exact power or width of the interval that it will report."""
