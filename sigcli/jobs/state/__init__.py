"""Jobs that continue their series from a state file: --state."""
