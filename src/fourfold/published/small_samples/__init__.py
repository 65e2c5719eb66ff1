"""This folder holds the spec of the study `small-samples`, and its comparison with the paper."""
