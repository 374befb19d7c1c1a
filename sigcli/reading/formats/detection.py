"""Opens an input, whatever its format. The content tells the format; the name does not matter."""

import contextlib
import io
import tempfile
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path
from typing import IO

import pyarrow as pa

from sigcli.errors import DataError
from sigcli.options.inheritance import Draft
from sigcli.reading.byte_input import (
    BlockFile,
    Pipe,
    blocks_of,
    compression_of,
    decompressed,
)
from sigcli.reading.formats import columnar
from sigcli.reading.formats.text.delimited import text_fragments
from sigcli.reading.fragments import ColumnRequest, Fragment, Header
from sigcli.reading.sources import Source
from sigcli.report import Report

_MARK_BYTES = 10
_CONVERT = (
    "Save the sheet as CSV (File > Save As), or run: libreoffice --headless --convert-to csv FILE"
)


def read_fragments(
    source: Source, draft: Draft, wanted: Callable[[Header], ColumnRequest], report: Report
) -> Iterator[Fragment]:
    """Opens a source by its content, and yields a sample of its first rows and then all its rows.

    Formats that must pick their columns before they are cut ask `wanted`, once the sample is seen.
    """
    if isinstance(source.content, pa.Table):
        yield from columnar.table_fragments(source, source.content, wanted)
        return
    content = source.content
    with contextlib.ExitStack() as stack:
        position: Callable[[], int]
        if isinstance(content, Pipe):
            read, position = content.reader(), lambda: 0  # It has no known end to progress towards.
        else:
            file = stack.enter_context(content.open("rb"))
            read, position = file.read, file.tell
        start, blocks = _peek(blocks_of(read, source.block_bytes))
        if compression := compression_of(start):
            is_live = isinstance(content, Pipe) and content.is_live
            plain = decompressed(blocks, compression, source.label, source.block_bytes, is_live)
            start, blocks = _peek(plain)
        _refuse_other_formats(start, source.label)

        def seekable() -> IO[bytes] | Path:
            if compression:
                copy = stack.enter_context(tempfile.TemporaryFile())
                copy.writelines(blocks)
                return copy
            return content.recorded(blocks) if isinstance(content, Pipe) else content

        if start.startswith(b"PAR1") and not start[4:5].isalnum() and start[4:5] not in b",;\t|_ ":
            yield from columnar.parquet_fragments(source, seekable(), wanted)
        elif start.startswith(b"ARROW1\0\0"):
            yield from columnar.arrow_file_fragments(source, seekable(), wanted)
        elif start.startswith(b"\xff\xff\xff\xff"):
            yield from columnar.arrow_stream_fragments(
                source, io.BufferedReader(BlockFile(blocks)), wanted
            )
        else:
            yield from text_fragments(source, blocks, position, draft, report)


def _peek(blocks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    start = b""
    while len(start) < _MARK_BYTES and (block := next(blocks, b"")):
        start += block
    return start, chain([start], blocks)


def _refuse_other_formats(start: bytes, label: str) -> None:
    if start.startswith(b"PK\x03\x04"):
        if any(
            mark in start for mark in (b"xl/", b"[Content_Types].xml", b"opendocument.spreadsheet")
        ):
            raise DataError(f"{label} is a workbook. {_CONVERT}")
        raise DataError(
            f"{label} is a zip archive. Unpack it, or pipe it in: unzip -p FILE | sigcli extract -"
        )
    if start.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError(f"{label} is a workbook. {_CONVERT}")
    if start.startswith((b'{"', b"[{", b"[\n", b"{\n", b"[\r", b"{\r")):
        raise DataError(f"{label} is JSON. sigcli reads delimited text, Parquet and Arrow.")
