"""General tools: special functions, distributions, roots and quadrature."""
