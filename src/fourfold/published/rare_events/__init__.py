"""This folder holds the spec of the study `rare-events`, and its comparison with the paper."""
