"""The command line. `main` starts `app`, whose commands are `extract`, `words`, `plot` and `tune`.

`flags` makes their flags from the declared options, `console` shows messages and progress,
`display` prints tables, and `exits` turns faults and signals into exit codes.
"""
