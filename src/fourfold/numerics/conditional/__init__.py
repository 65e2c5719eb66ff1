"""This folder holds exact and mid-p inference for an odds ratio, given the margins of the table."""
