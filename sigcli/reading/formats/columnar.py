"""Reads typed input: Parquet, Arrow IPC and tables in memory."""

import contextlib
import json
import math
import mmap
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import IO, Any

import numpy as np
import pyarrow as pa

from sigcli import system
from sigcli.arrays import Ints
from sigcli.arrow import TEXT, is_list, normalized, nulls_of, one_chunk, to_arrow, to_numpy
from sigcli.errors import DataError, SigcliError, printable, quoted
from sigcli.reading.fragments import Ask, Cells, ColumnRequest, Fragment, Header
from sigcli.reading.sources import Source

_SAMPLE_ROWS = 1024
_MOST_COLUMNS_SHOWN = 64
_CELLS_IN_FRAGMENT = 1 << 19
_MOST_BYTES_JOINED = 32 << 20
_SCANNED_BYTES = 1 << 20
_UNBUFFERED_BYTES = 64 << 20
_JOINED = "{} is several files joined together. Give them as separate inputs."
_NANOSECOND_REACH_MS = 2**63 // 10**6
_MICROSECOND_REACH_MS = 2**63 // 10**3

Batches = Callable[[list[int], int], Iterable[pa.RecordBatch]]  # (columns, most rows) -> batches


def table_fragments(source: Source, table: pa.Table, ask: Ask) -> Iterator[Fragment]:
    yield from _fragments(
        source, table.schema, lambda columns, _: table.select(columns).to_batches(), ask, len(table)
    )


def arrow_file_fragments(source: Source, file: Path | IO[bytes], ask: Ask) -> Iterator[Fragment]:
    with _damage_reported(source, "Arrow"), _opened(file) as opened:
        _refuse_joined_files(opened, 0, b"ARROW1ARROW1\0\0", source.label)
        reader = pa.ipc.open_file(opened)

        def batches(columns: list[int], _: int) -> Iterator[pa.RecordBatch]:
            for index in range(reader.num_record_batches):
                yield _validated(reader.get_batch(index).select(columns))

        yield from _fragments(source, reader.schema, batches, ask)


def arrow_stream_fragments(source: Source, stream: IO[bytes], ask: Ask) -> Iterator[Fragment]:
    with _damage_reported(source, "Arrow"):
        reader = pa.ipc.open_stream(stream)
        first = list(islice(reader, 1))

        def batches(columns: list[int], _: int) -> Iterator[pa.RecordBatch]:
            for group in (first, reader):
                yield from (_validated(batch.select(columns)) for batch in group)
            if stream.read(1):
                raise DataError(_JOINED.format(source.label))

        yield from _fragments(source, reader.schema, batches, ask)


def parquet_fragments(source: Source, file: Path | IO[bytes], ask: Ask) -> Iterator[Fragment]:
    with _damage_reported(source, "Parquet"), _opened(file) as opened:
        parquet = open_parquet(opened)
        if not _int96_times_fit_nanoseconds(parquet, opened, source.label):
            parquet = open_parquet(opened, "us")
        schema, metadata = parquet.schema_arrow, parquet.metadata
        _refuse_joined_files(opened, _end_of_data(metadata), b"PAR1PAR1", source.label)
        groups = source.row_groups or range(metadata.num_row_groups)
        rows_before = sum(metadata.row_group(group).num_rows for group in range(groups.start))
        leaves = _first_leaves(schema)

        def batches(columns: list[int], rows: int) -> Iterable[pa.RecordBatch]:
            if not groups or not columns:
                return []
            chosen = [leaves[column] for column in columns]
            found: Iterable[pa.RecordBatch] = parquet.reader.iter_batches(
                rows, groups, chosen, use_threads=False
            )
            return map(_validated, found)

        fragments = _fragments(source, schema, batches, ask, metadata.num_rows, rows_before)
        sample = next(fragments)
        is_plain = sample.header.written == schema.names and not source.is_alone
        if is_plain and all(column.physical_type != "INT96" for column in parquet.schema):
            sample.template = _ParquetTemplate(sample.header, schema, parquet.schema)
        yield from chain([sample], fragments)


class _ParquetTemplate:
    """Other Parquet files fit if they have the same columns, all of them plain."""

    def __init__(self, header: Header, schema: pa.Schema, stored_schema: Any) -> None:
        self._names, self._schema, self._stored_schema = header.names, schema, stored_schema

    def fits(self, content: bytes) -> bool:
        return content.startswith(b"PAR1") and b"PAR1PAR1" not in content

    def place(self, row: int) -> str:
        return f"row {row + 1:,}"

    def load(self, contents: list[bytes], wanted: ColumnRequest) -> tuple[Cells, Ints] | None:
        places = [i for i, name in enumerate(self._names) if wanted is None or name in wanted]
        tables, room = [], _MOST_BYTES_JOINED
        try:
            for content in contents:
                parquet = open_parquet(pa.BufferReader(content))
                rows, schema = parquet.metadata.num_rows, parquet.schema_arrow
                fits = 0 < rows * max(len(places), 1) <= min(room // 8, _CELLS_IN_FRAGMENT)
                if not (fits and self._is_alike(parquet.schema, schema, rows)):
                    return None
                tables.append(parquet.reader.read_all(places or [0], use_threads=False))
                room -= tables[-1].get_total_buffer_size()
            joined = pa.concat_tables(tables)
            joined.validate(full=True)
            columns = {
                self._names[place]: _column(one_chunk(cells), self._schema.field(place))
                for place, cells in zip(places, joined.columns, strict=False)
            }
        except (pa.ArrowException, OSError, ValueError):
            return None
        return Cells(columns, len(joined), self.place), np.array(list(map(len, tables)))

    def _is_alike(self, stored_schema: Any, schema: pa.Schema, rows: int) -> bool:
        if not (stored_schema.equals(self._stored_schema) and schema.equals(self._schema)):
            return False
        if schema.equals(self._schema, check_metadata=True):
            return True
        return not any(map(_period_frequency, schema)) and not _range_indexes(schema, rows)


def parquet_row_groups(path: Path) -> list[int]:
    """The number of rows in each row group; nothing if the file is not sound Parquet."""
    try:
        with _opened(path) as opened:
            metadata = open_parquet(opened).metadata
    except (pa.ArrowException, OSError):
        return []
    return [metadata.row_group(group).num_rows for group in range(metadata.num_row_groups)]


def _fragments(
    source: Source, schema: pa.Schema, batches: Batches, ask: Ask, rows: int = 0, first: int = 0
) -> Iterator[Fragment]:
    usable = [i for i, field in enumerate(schema) if _is_readable(field.type)]
    counters = _range_indexes(schema, rows)
    written = [schema.field(i).name for i in usable] + list(counters)
    header = Header(
        source.number, source.label, written, stem=source.stem, constants=source.constants
    )
    header.nested = [field.name for field in schema if not _is_readable(field.type)]
    place = dict(zip(header.names, usable, strict=False))
    header.types = {name: _declared(schema.field(i)) for name, i in place.items()} | dict.fromkeys(
        counters, pa.int64()
    )

    def fragment(
        stored: dict[str, pa.Array], first: int, size: int, is_sample: bool = False
    ) -> Fragment:
        def load(_: ColumnRequest) -> Cells:
            with _damage_reported(source, "typed"):
                columns = {
                    name: _column(cells, schema.field(place[name]))
                    for name, cells in stored.items()
                }
            for name, (start, step) in counters.items():
                columns[name] = to_arrow(start + step * np.arange(first, first + size))
            return Cells(columns, size, lambda row: f"{source.label}, row {first + row + 1:,}")

        return Fragment(header, load, size / rows * (source.size or 0) if rows else 0, is_sample)

    # Only text needs looking at: the types tell the rest. Doubts go by the first input's cells.
    is_shown = source.number == 0 and len(place) <= _MOST_COLUMNS_SHOWN
    sample = {name: pa.nulls(0, schema.field(i).type) for name, i in place.items()}
    texts = [name for name, cells in sample.items() if is_shown or normalized(cells).type == TEXT]
    for batch in islice(batches([place[name] for name in texts], _SAMPLE_ROWS), len(texts[:1])):
        sample |= zip(
            texts,
            batch.slice(0, min(_SAMPLE_ROWS, source.most_rows or _SAMPLE_ROWS)).columns,
            strict=True,
        )
    yield fragment(sample, first, 0, is_sample=True)

    wanted = ask(header)
    names = [name for name in place if wanted is None or name in wanted] or list(place)[:1]
    most = max(_SAMPLE_ROWS, _CELLS_IN_FRAGMENT // max(len(names), 1))
    end = math.inf if source.most_rows is None else source.most_rows
    for batch in batches([place[name] for name in names], most):
        batch = batch.slice(0, min(len(batch), end - first))
        lists = (cells for cells in batch.columns if is_list(cells.type))
        items = sum(len(cells.flatten()) for cells in lists)
        step = min(most, max(len(batch) * _CELLS_IN_FRAGMENT // (items + 1), 1))
        for start in range(0, len(batch), step):
            piece = batch.slice(start, step)
            yield fragment(dict(zip(names, piece.columns, strict=True)), first + start, len(piece))
        if (first := first + len(batch)) >= end:
            break


def _is_readable(data_type: pa.DataType) -> bool:
    """Plain values, or lists of them."""
    if pa.types.is_floating(data_type) or pa.types.is_integer(data_type):
        return True
    stored = getattr(data_type, "storage_type", data_type)
    if is_list(stored) or pa.types.is_dictionary(stored) or pa.types.is_run_end_encoded(stored):
        stored = getattr(stored.value_type, "storage_type", stored.value_type)
    return not (pa.types.is_nested(stored) or pa.types.is_interval(stored))


def _declared(field: pa.Field) -> pa.DataType:
    if _period_frequency(field):
        return pa.timestamp("us")
    stored = getattr(field.type, "storage_type", field.type)
    return stored if is_list(stored) else field.type


def _column(column: pa.Array, field: pa.Field) -> pa.Array:
    """A pandas period is stored as a count; it stands for its first day."""
    if frequency := _period_frequency(field):
        return _period_starts(getattr(column, "storage", column), frequency)
    return normalized(column)


def _period_frequency(field: pa.Field) -> str | None:
    metadata = field.metadata or {}
    if getattr(field.type, "extension_name", None) == "pandas.period":
        return str(field.type.freq)
    if metadata.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(metadata[b"ARROW:extension:metadata"])["freq"])
    return None


def _period_starts(counts: pa.Array, frequency: str) -> pa.Array:
    import pandas as pd

    periods = pd.PeriodIndex.from_ordinals(to_numpy(counts, np.int64), freq=frequency)
    ticks = periods.to_timestamp().as_unit("us").asi8
    return to_arrow(ticks, pa.timestamp("us"), nulls_of(counts))


def _range_indexes(schema: pa.Schema, rows: int) -> dict[str, tuple[int, int]]:
    """pandas stores a named index of evenly spaced integers in the metadata alone."""
    try:
        return {
            str(index["name"]): (index["start"], index["step"])
            for index in (schema.pandas_metadata or {}).get("index_columns", [])
            if isinstance(index, dict)
            and index["name"] not in (None, *schema.names)
            and len(range(index["start"], index["stop"], index["step"])) == rows
        }
    except (ValueError, KeyError, TypeError, AttributeError):
        return {}


def _first_leaves(fields: Iterable[pa.Field]) -> list[int]:
    """Where each field's Parquet columns begin, and where the last ends.

    Nested fields have several.
    """
    starts = [0]
    for field in fields:
        data_type = getattr(field.type, "storage_type", field.type)
        starts.append(
            starts[-1]
            + max(_first_leaves(map(data_type.field, range(data_type.num_fields)))[-1], 1)
        )
    return starts


def open_parquet(file: pa.NativeFile, int96_unit: str = "ns") -> Any:
    """A `ParquetFile` that verifies checksums, and whose footer may be of any size."""
    from pyarrow.parquet import ParquetFile

    most = min(file.size() + 1, 2**31 - 1)  # No sound footer has more bytes or items than its file.
    # Without a buffer size, and with pre-buffering, whole column chunks would be held in memory.
    # But each column gets a buffer of its own, which a small file does not repay.
    return ParquetFile(
        file,
        buffer_size=1 << 16 if file.size() > _UNBUFFERED_BYTES else 0,
        pre_buffer=False,
        coerce_int96_timestamp_unit=int96_unit,
        page_checksum_verification=True,
        thrift_string_size_limit=most,
        thrift_container_size_limit=most,
    )


def _int96_times_fit_nanoseconds(parquet: Any, file: pa.NativeFile, label: str) -> bool:
    """Arrow lets them overflow silently, so their range is first read in milliseconds."""
    fit = True
    for column in parquet.schema:
        if column.physical_type == "INT96" and column.path in parquet.schema_arrow.names:
            for batch in open_parquet(file, "ms").iter_batches(columns=[column.path]):
                reach = abs(to_numpy(batch[0], np.int64)).max(initial=0)
                if reach >= _MICROSECOND_REACH_MS:
                    raise DataError(
                        f"{label}, column {quoted(column.path)}: an INT96 time is more than "
                        "290,000 years away. It probably overflowed when it was written."
                    )
                fit &= bool(reach < _NANOSECOND_REACH_MS)
    return fit


def _end_of_data(metadata: Any) -> int:
    """About where a Parquet file's last column ends. Little but its footer should follow."""
    if not (metadata.num_row_groups and metadata.num_columns):
        return 0
    last = metadata.row_group(metadata.num_row_groups - 1).column(metadata.num_columns - 1)
    return int((last.dictionary_page_offset or last.data_page_offset) + last.total_compressed_size)


def _refuse_joined_files(file: pa.NativeFile, start: int, seam: bytes, label: str) -> None:
    """Of files that were joined by `cat`, the last footer would point into the first one's rows."""
    for offset in range(start, file.size(), _SCANNED_BYTES):
        if seam in file.read_at(min(_SCANNED_BYTES + len(seam), file.size() - offset), offset):
            raise DataError(_JOINED.format(label))


def _validated(batch: pa.RecordBatch) -> pa.RecordBatch:
    """Damaged offsets would otherwise send the kernels outside their arrays."""
    batch.validate(full=True)
    return batch


def _opened(file: Path | IO[bytes]) -> pa.NativeFile:
    if isinstance(file, Path):
        return pa.OSFile(bytes(file))
    file.flush()
    if path := system.path_of_descriptor(file.fileno()):
        return pa.OSFile(path)
    return pa.BufferReader(mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ))


@contextlib.contextmanager
def _damage_reported(source: Source, format_name: str) -> Iterator[None]:
    try:
        yield
    except SigcliError:
        raise
    except (pa.ArrowException, OSError, ValueError) as fault:
        if getattr(fault, "errno", None):
            raise
        reason = printable(str(fault).strip().splitlines()[0][:200])
        if isinstance(fault, pa.ArrowNotImplementedError):  # such as Polars' Int128
            raise DataError(
                f"{source.label} has a type or feature that Arrow cannot read: {reason}. "
                "Write it again with usual types."
            ) from None
        raise DataError(
            f"{source.label} is a damaged or truncated {format_name} file: {reason}"
        ) from None
