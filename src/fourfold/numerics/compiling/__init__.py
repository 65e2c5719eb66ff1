"""This folder holds the machinery that runs a kernel in Python, or compiles it, caches it and runs it on all cores."""
