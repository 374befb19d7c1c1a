"""Chooses a writer for an output."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, cast

import pyarrow as pa

from sigcli import system
from sigcli.errors import UsageError, quoted
from sigcli.options.run import Output
from sigcli.report import WarningCounts
from sigcli.writing.table import TableHead, TableWriter
from sigcli.writing.targets import STANDARD_OUTPUT, is_stream, open_target

_FORMATS = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".arrow": "arrow",
    ".feather": "arrow",
}
_BUFFER_BYTES = 1 << 16


def format_of(output: Output) -> str:
    path = output.output or STANDARD_OUTPUT
    name = output.format or _FORMATS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
    if name is None and not is_stream(path):
        raise UsageError(
            f"The name {quoted(path)} does not tell a format. "
            "End it in .parquet, .csv, .tsv, .csv.gz or .arrow, or give --format."
        )
    return name or "csv"


@contextlib.contextmanager
def open_writer(
    output: Output,
    head: TableHead,
    warning_counts: WarningCounts,
    durable: bool = False,
    temp_dir: Path | None = None,
) -> Iterator[TableWriter]:
    """The table appears when the context ends without a fault. `durable`: see `open_target`."""
    path, name = output.output or STANDARD_OUTPUT, format_of(output)
    writer: TableWriter
    with open_target(path, durable) as target, _sink(target, path, name) as file:
        if name in ("csv", "tsv"):
            from sigcli.writing.delimited_writer import DelimitedWriter

            writer = DelimitedWriter(
                file, head, "," if name == "csv" else "\t", output.excel_safe, warning_counts
            )
        else:
            from sigcli.writing.columnar_writer import ColumnarWriter

            writer = ColumnarWriter(file, head, name == "parquet", temp_dir, warning_counts)
        yield writer
        writer.finish()


def _sink(file: IO[bytes], path: Path, name: str) -> contextlib.AbstractContextManager[IO[bytes]]:
    if path.suffix.lower() == ".gz":
        return _compressed(file)
    if name == "parquet" and not is_stream(path):
        # Given a file of its own, Arrow need not wait for the GIL at each page.
        with contextlib.suppress(OSError):
            if own_path := system.path_of_descriptor(file.fileno()):
                return pa.BufferedOutputStream(pa.OSFile(own_path, "ab"), _BUFFER_BYTES)
    return contextlib.nullcontext(file)


def _compressed(file: IO[bytes]) -> IO[bytes]:
    import gzip

    # Digits barely compress better at higher levels. No name or date: the bytes are reproducible.
    return cast(IO[bytes], gzip.GzipFile("", "wb", compresslevel=1, fileobj=file, mtime=0))
