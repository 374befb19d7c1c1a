"""Jobs on a Dask cluster: --scheduler.

`coordinator` plans the stages, and `worker_tasks` run on the workers. `connection` finds those,
`submitting` sends them the tasks, and `parts_folder` puts their output in place.
"""
