"""Credible intervals: posterior quantiles by quadrature, without sampling."""
