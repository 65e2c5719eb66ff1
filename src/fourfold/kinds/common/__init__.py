"""Several kinds share these scales, normal approximations, priors, sample spaces and references."""
