"""This folder holds the numerical kernels, which know no epidemiology, and the machinery that compiles them."""
