"""This folder holds the random-effects kernels: the variance between studies, and the two-level posterior."""
