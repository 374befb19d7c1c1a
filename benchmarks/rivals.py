"""The scripts that sigcli replaces: rivals.py usual|expert INPUT OUTPUT DEPTH [--lead-lag].

Both add a time channel from 0 to 1. Neither checks its input, names its columns or fills gaps.
"""

import sys
from typing import Any

import numpy as np


def dressed(rows: Any, lead_lag: bool) -> Any:
    """Rows (..., length, time and values), as the path that sigcli builds by default."""
    times = rows[..., 0]
    rows[..., 0] = (times - times[..., :1]) / (times[..., -1:] - times[..., :1])
    if not lead_lag:
        return rows
    doubled = rows.repeat(2, axis=-2)
    behind, ahead = doubled[..., :-1, :], doubled[..., 1:, :]
    midway = (behind[..., :1] + ahead[..., :1]) / 2
    return np.concatenate([midway, behind[..., 1:], ahead[..., 1:]], axis=-1)


def usual(source: str, target: str, depth: int, lead_lag: bool) -> None:
    """pandas, and iisignature on one series after another."""
    import iisignature
    import pandas as pd

    frame = pd.read_csv(source) if source.endswith(".csv") else pd.read_parquet(source)
    cells = frame.drop(columns="id").to_numpy(float)
    places = frame.groupby("id", sort=False).indices
    in_order = (cells[rows[cells[rows, 0].argsort(kind="stable")]] for rows in places.values())
    features = np.array([iisignature.sig(dressed(rows, lead_lag), depth) for rows in in_order])
    table = pd.DataFrame(features, pd.Index(places, name="id")).rename(columns=str)
    if target == "-":
        table.to_csv(sys.stdout)
    else:
        table.to_parquet(target)


def expert(source: str, target: str, depth: int, lead_lag: bool) -> None:
    """Polars, and pySigLib on all series at once. It trusts each series to be in time order."""
    import polars as pl
    import pysiglib

    frame = pl.read_csv(source) if source.endswith(".csv") else pl.read_parquet(source)
    grouped = frame.group_by("id", maintain_order=True).agg(pl.all())
    sizes = grouped["t"].list.len().to_numpy().astype(int)[:, None]
    cells = np.stack([grouped[name].explode().to_numpy() for name in grouped.columns[1:]], axis=1)
    if sizes.min() == sizes.max():
        rows = cells.reshape(len(sizes), sizes.max(), -1)
    else:  # A short series repeats its last row, which adds nothing to its signature.
        rows = cells[sizes.cumsum(axis=0) - sizes + np.arange(sizes.max()).clip(max=sizes - 1)]
    features = pysiglib.sig(dressed(rows, lead_lag), depth, n_jobs=-1)
    table = pl.from_numpy(features, orient="row").insert_column(0, grouped["id"])
    if target == "-":
        table.write_csv(sys.stdout.buffer)
    else:
        table.write_parquet(target, compression="uncompressed", statistics=False)


if __name__ == "__main__":
    script, source, target, depth = sys.argv[1:5]
    {"usual": usual, "expert": expert}[script](source, target, int(depth), "--lead-lag" in sys.argv)
