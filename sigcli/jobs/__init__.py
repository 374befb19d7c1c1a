"""What drives a run: it joins reading, grouping, features and writing, and spreads the work.

`request` checks the options, and `dispatch` picks a job: `gathered` (the default), `streamed`
(--grouped) or `state/`; `cluster/` is the job on Dask. All of them go through `intake`, `fitting`,
`scheduling` and `delivery`.
"""
