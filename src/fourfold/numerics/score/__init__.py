"""Score and likelihood-ratio intervals: each statistic, and its inversion to limits."""
