"""Jobs that continue their series from a state file: --state.

`continued` is the job. `series_state` says what a state does, of which there are two sorts:
`running_signatures`, and for rolling windows `recent_rows`. `state_file` reads and writes both.
"""
