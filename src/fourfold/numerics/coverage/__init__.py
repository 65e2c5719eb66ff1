"""Coverage: how often a table of limits misses the truth."""
