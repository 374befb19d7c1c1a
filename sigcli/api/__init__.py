"""The Python front door. Import these names from `sigcli` itself.

`table_functions` runs a job on a table, and `array_functions` gives signatures of bare arrays.
`transformer` runs a job for scikit-learn, on the one table that `samples` makes of its input.
"""
