"""The command line. `main` starts it, and `extract`, `words`, `plot` and `tune` are its commands.

`flags` makes their flags from the declared options, `console` shows messages and progress,
`display` prints tables, and `exits` turns faults and signals into exit codes.
"""
