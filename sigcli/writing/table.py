"""What every writer of a feature table takes."""

from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from sigcli.arrays import Array
from sigcli.arrow import to_arrow
from sigcli.features.extractor import FeatureRows
from sigcli.options.recipe import Recipe
from sigcli.options.recipe_text import METADATA_KEY, recipe_to_text

TABLE_FORMAT_VERSION = 1
VERSION_KEY = b"sigcli.format_version"

# Groups are cut by size alone, so that the file's bytes do not depend on how the rows arrived.
_GROUP_BYTES, _MOST_GROUP_ROWS = 48 << 20, 1 << 19
# A Parquet footer has an entry for each column of each group, so wide tables need taller groups.
_FEWEST_GROUP_ROWS, _MOST_GROUP_BYTES = 2048, 160 << 20


class TableHead(NamedTuple):
    """All that is known of a table before its first row."""

    labels: list[pa.Field]  # the IDs, the time of a window, the kept columns
    features: list[str]
    recipe: Recipe

    @property
    def dtype(self) -> str:
        return self.recipe.features.dtype

    @property
    def names(self) -> list[str]:
        return [label.name for label in self.labels] + self.features

    @property
    def group_height(self) -> int:
        """The rows in a row group of Parquet or Arrow."""
        row_bytes = len(self.features) * np.dtype(self.dtype).itemsize
        tall_enough = min(_FEWEST_GROUP_ROWS, _MOST_GROUP_BYTES // row_bytes)
        return max(min(_GROUP_BYTES // row_bytes, _MOST_GROUP_ROWS), tall_enough, 1)

    def schema(self) -> pa.Schema:
        data_type = pa.from_numpy_dtype(np.dtype(self.dtype))
        fields = self.labels + [pa.field(name, data_type) for name in self.features]
        recipe, version = recipe_to_text(self.recipe), str(TABLE_FORMAT_VERSION)
        return pa.schema(fields, {METADATA_KEY: recipe, VERSION_KEY: version})


class TableWriter(Protocol):
    """Takes rows in order. `finish` is called only if all of them came."""

    def write(self, rows: FeatureRows) -> None: ...

    def finish(self) -> None: ...


def feature_columns(by_column: Array, has_nulls: bool) -> list[pa.Array]:
    """(features, rows) -> an Arrow column for each feature, sharing its memory."""
    data_type = pa.from_numpy_dtype(by_column.dtype)
    if has_nulls:
        return [to_arrow(column, data_type, np.isnan(column)) for column in by_column]
    height = by_column.shape[1]
    return [
        pa.Array.from_buffers(data_type, height, [None, pa.py_buffer(column)])
        for column in by_column
    ]
