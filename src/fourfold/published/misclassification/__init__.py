"""This folder holds the spec of the study `misclassification`, and its comparison with the paper."""
