"""Turns the inputs that a user names into a list of files, pipes and tables."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from sigcli.errors import DataError, UsageError, printable
from sigcli.options.run import Run
from sigcli.reading.byte_input import BLOCK_BYTES, Pipe, block_size
from sigcli.report import Report

STANDARD_INPUT = "standard input"
_COMPRESSED = (".gz", ".bz2", ".zst", ".xz")
_NOT_TABLES = (
    ".md",
    ".json",
    ".toml",
    ".yaml",
    ".yml",
    ".crc",
    ".log",
    ".lock",
    ".py",
    ".pdf",
    ".png",
)
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Source:
    """One input: a file, a pipe or a table in memory. `label` names it in messages."""

    number: int
    label: str
    content: Path | Pipe | pa.Table
    constants: Mapping[str, str | None] = field(default_factory=dict)
    block_bytes: int = BLOCK_BYTES
    row_groups: range | None = None  # of a Parquet file; None for all

    @property
    def stem(self) -> str:
        name = self.content.name if isinstance(self.content, Path) else Path(self.label).name
        if name.lower().endswith(_COMPRESSED):
            name = Path(name).stem
        return Path(name).stem

    @property
    def size(self) -> int | None:
        return self.content.stat().st_size if isinstance(self.content, Path) else None


def find_sources(inputs: Sequence[str], run: Run, report: Report) -> list[Source]:
    """Expands directories, globs and `-` into sources, in the order in which they are read."""
    if not inputs:
        raise UsageError("Name at least one input.")
    if list(inputs).count("-") > 1:
        raise UsageError("Standard input can be read only once.")
    sources: list[Source] = []
    seen, size = set(), block_size(run.budget)
    for given in inputs:
        if given == "-":
            sources.append(Source(len(sources), STANDARD_INPUT, Pipe(None, run.temp_dir), {}, size))
            continue
        for path, constants in _expand(given, report):
            label, status = printable(str(path)), path.stat()
            if (status.st_dev, status.st_ino) in seen:
                report.warn(f"{label} is named twice; it is read once.")
                continue
            seen.add((status.st_dev, status.st_ino))
            content = path.absolute() if path.is_file() else Pipe(path, run.temp_dir)
            sources.append(Source(len(sources), label, content, constants, size))
    return sources


def _expand(given: str, report: Report) -> Iterator[tuple[Path, dict[str, str | None]]]:
    is_pattern = not os.path.exists(given)
    names = sorted(glob.glob(os.path.expanduser(given), recursive=True)) if is_pattern else [given]
    if not names:
        raise DataError(f"{printable(given)}: no such file or directory.")
    for path in map(Path, names):
        if not path.is_dir():
            yield path, _partition_values(path) if is_pattern else {}
            continue
        files = list(_tables_below(path, report))
        if not files:
            raise DataError(f"{printable(str(path))}: the directory holds no tables.")
        for file in files:
            yield file, _partition_values(file if is_pattern else file.relative_to(path))


def _tables_below(folder: Path, report: Report) -> Iterator[Path]:
    """In order of name. Names that begin with . or _ are bookkeeping, like Spark's _SUCCESS."""
    for entry in sorted(folder.iterdir()):
        if entry.name.startswith((".", "_")) and "=" not in entry.name:
            continue
        if entry.is_dir():
            yield from _tables_below(entry, report)
        elif entry.suffix.lower() in _NOT_TABLES or entry.stem.upper() in ("README", "LICENSE"):
            report.notice(f"Passed over {printable(str(entry))}.")
        else:
            yield entry


def _partition_values(file: Path) -> dict[str, str | None]:
    pairs = (part.partition("=") for part in file.parent.parts)
    return {
        unquote(key): None if value == _HIVE_NULL else unquote(value)
        for key, sign, value in pairs
        if sign and key
    }
