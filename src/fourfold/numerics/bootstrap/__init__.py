"""The bootstrap, by summing over all resamples."""
