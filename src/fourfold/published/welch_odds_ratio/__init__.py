"""This folder holds the spec of the study `welch-odds-ratio`, and its comparison with the paper."""
