"""The Python front door. Import these functions from `sigcli` itself."""
