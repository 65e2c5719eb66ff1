"""Random-effects models: the variance between studies, and the two-level posterior."""
