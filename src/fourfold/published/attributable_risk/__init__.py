"""This folder holds the spec of the study `attributable-risk`, and its comparison with the paper."""
