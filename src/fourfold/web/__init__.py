"""The page in the browser. A form becomes a command line, which a worker runs; so the page holds no statistics."""
