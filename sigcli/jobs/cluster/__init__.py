"""Jobs on a Dask cluster: --scheduler.

`coordinator` plans the stages, `worker_tasks` run on the workers, and `connection` finds those.
"""
