"""Between pandas and Arrow: a DataFrame as input, and the labels of the result."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from sigcli.arrow import normalized, to_numpy


def table_of(frame: pd.DataFrame) -> pa.Table:
    """The index becomes columns too, unless it merely counts the rows."""
    columns = [(str(name), values) for name, values in frame.items()]
    for level, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(level)
        if name not in frame.columns and (
            name is not None or not pd.api.types.is_integer_dtype(values)
        ):
            columns.append(
                (f"__index_level_{level}__" if name is None else str(name), values.to_series())
            )
    return pa.Table.from_arrays(
        [_column_of(values) for _, values in columns], names=[name for name, _ in columns]
    )


def series_of(cells: pa.ChunkedArray, name: str, dtype: Any = None) -> pd.Series:
    """A column of the output. `dtype` is that of the DataFrame's column from which it came."""
    if pa.types.is_integer(cells.type) and cells.null_count:  # NumPy would make floats of them.
        series = pd.Series(pd.array(cells.to_pylist()), name=name)
    elif cells.type == pa.uuid():
        series = pd.Series(cells.to_pylist(), name=name, dtype=object)
    elif cells.type == pa.time64("ns") and any(
        (to_numpy(c, np.int64) % 1000).any() for c in cells.chunks
    ):
        series = pd.Series(pd.arrays.ArrowExtensionArray(cells), name=name)  # too fine for Python
    else:
        series = cells.to_pandas(date_as_object=False).rename(name)
    if isinstance(dtype, pd.PeriodDtype) and series.dtype.kind == "M":
        return series.dt.to_period(dtype.freq)
    if isinstance(dtype, pd.CategoricalDtype):
        categories = pa.chunked_array([normalized(_categories_of(dtype))])
        codes = pd.Index(series_of(categories, name)).get_indexer(pd.Index(series))
        if ((codes >= 0) | series.isna()).all():  # A cut-off may bring in another.
            return pd.Series(pd.Categorical.from_codes(codes, dtype=dtype), name=name)
    return series


def dtypes_of(source: Any) -> dict[str, Any]:
    """Of a DataFrame's columns and index; of any other source, none."""
    if not isinstance(source, pd.DataFrame):
        return {}
    levels = {
        str(name): source.index.get_level_values(i).dtype
        for i, name in enumerate(source.index.names)
    }
    return levels | {str(name): dtype for name, dtype in source.dtypes.items()}


def _categories_of(dtype: pd.CategoricalDtype) -> Any:
    known = dtype.categories
    return _column_of(
        (known.astype(str) if isinstance(known, pd.PeriodIndex) else known).to_series()
    )


def _column_of(values: pd.Series) -> Any:
    dtype = values.dtype
    if isinstance(dtype, pd.SparseDtype):
        values = values.sparse.to_dense()
    elif isinstance(dtype, np.dtype) and not dtype.isnative:
        values = pd.Series(values.to_numpy().astype(dtype.newbyteorder("=")))
    elif isinstance(dtype, pd.CategoricalDtype):
        codes = values.cat.codes.to_numpy()
        return _categories_of(dtype).take(pa.array(codes, mask=codes < 0))
    elif isinstance(dtype, pd.IntervalDtype):
        values = values.astype(object).astype("string")
    elif dtype == np.longdouble:
        values = values.astype(np.float64)
    try:
        return pa.array(values, from_pandas=True)
    except (
        pa.ArrowException,
        OverflowError,
        UnicodeError,
    ):  # Mixed objects are read as text would be.
        texts = (
            None if missing else str(cell)
            for cell, missing in zip(values, values.isna(), strict=True)
        )
        return pa.array([text and text.encode(errors="replace") for text in texts], pa.string())
