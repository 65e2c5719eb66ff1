"""The machinery that runs a kernel in Python or compiles it, caches it, and spreads it over the cores."""
