"""A study evaluates methods over many scenarios. This package reads its spec, runs it and stores its results."""
