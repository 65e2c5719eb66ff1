"""Exact and mid-p intervals for an odds ratio, given the margins of the table."""
