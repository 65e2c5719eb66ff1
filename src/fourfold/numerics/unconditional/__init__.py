"""Exact unconditional intervals, which maximise a tail probability over the nuisance parameter."""
