"""This folder holds general tools: special functions, distributions, root finders and quadrature."""
