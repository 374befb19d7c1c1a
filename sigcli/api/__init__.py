"""The Python front door. Import these functions from `sigcli` itself.

`table_functions` runs a job on a table, and `array_functions` gives signatures of bare arrays.
"""
