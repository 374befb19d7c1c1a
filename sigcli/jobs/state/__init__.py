"""Jobs that continue their series from a state file: --state.

`continued` is the job, `series_state` moves each series on, and `state_file` reads and writes them.
"""
