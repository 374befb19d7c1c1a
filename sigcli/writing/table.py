"""Rows of a feature table, as the writers take them."""

from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array
from sigcli.arrow import to_arrow
from sigcli.report import WarningCounts

TABLE_FORMAT_VERSION = 1
VERSION_KEY = b"sigcli.format_version"


@dataclass
class FeatureRows:
    labels: list[pa.Array]  # the IDs, the time of a window, the kept columns
    features: Array  # (rows, features); NaN for null
    has_nulls: bool = False
    warning_counts: WarningCounts = field(default_factory=WarningCounts)
    progress: int = 0  # the input rows that these account for


class TableHead(NamedTuple):
    labels: list[pa.Field]
    features: list[str]
    dtype: str
    metadata: dict[bytes, bytes]

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels] + self.features

    def schema(self) -> pa.Schema:
        data_type = pa.from_numpy_dtype(np.dtype(self.dtype))
        fields = self.labels + [pa.field(name, data_type) for name in self.features]
        return pa.schema(fields, self.metadata | {VERSION_KEY: b"%d" % TABLE_FORMAT_VERSION})


class TableWriter(Protocol):
    def write(self, rows: FeatureRows) -> None: ...

    def finish(self) -> None: ...


def feature_columns(by_column: Array, has_nulls: bool) -> list[pa.Array]:
    data_type = pa.from_numpy_dtype(by_column.dtype)
    if has_nulls:
        return [to_arrow(column, data_type, np.isnan(column)) for column in by_column]
    height = by_column.shape[1]
    return [
        pa.Array.from_buffers(data_type, height, [None, pa.py_buffer(column)])
        for column in by_column
    ]
