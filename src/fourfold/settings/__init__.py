"""Settings and commands as data, from which the command, its help, the page and the messages are made.

Nothing here imports the rest of the package or a numerical library, so that `--help` stays quick.
"""
