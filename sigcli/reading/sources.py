"""Turns the inputs that a user names into a list of files, pipes and tables."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa

from sigcli.errors import DataError, UsageError, printable
from sigcli.options.run import Run
from sigcli.reading.archives import Member, members_of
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
_TABLE_FORMATS = {
    "Delta": "_delta_log/*",
    "Iceberg": "metadata/*.metadata.json",
    "Hudi": ".hoodie/*",
}
_NO_TABLE_FORMAT = (
    "{} is a table of {}, whose files still hold deleted and outdated rows. "
    "Export its current version as plain Parquet, with DuckDB or Polars for example."
)
_HIVE_NULL = "__HIVE_DEFAULT_PARTITION__"


@dataclass(frozen=True)
class Source:
    """One input: a file, perhaps in an archive, a pipe or a table. `label` names it in messages."""

    number: int
    label: str
    content: Path | Member | Pipe | pa.Table
    constants: Mapping[str, str | None] = field(default_factory=dict)
    block_bytes: int = BLOCK_BYTES
    row_groups: range | None = None  # of a Parquet file; None for all
    most_rows: int | None = None  # --max-rows
    is_alone: bool = True  # whether it is the job's only input
    temp_dir: Path | None = None  # for a copy that can be read in any order

    @property
    def stem(self) -> str:
        name = Path(
            self.content.name if isinstance(self.content, Path | Member) else self.label
        ).name
        if name.lower().endswith(_COMPRESSED):
            name = Path(name).stem
        return Path(name).stem

    @property
    def file(self) -> Path | None:
        """What holds it on disk."""
        if isinstance(self.content, Member):
            return self.content.archive
        return self.content if isinstance(self.content, Path) else None

    @property
    def size(self) -> int | None:
        if isinstance(self.content, Member):
            return self.content.size
        return self.content.stat().st_size if isinstance(self.content, Path) else None


def find_sources(inputs: Sequence[str], run: Run, report: Report) -> list[Source]:
    """Expands directories, archives, globs and `-` into sources, in the order of reading."""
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
            identity = (status.st_dev, status.st_ino or path.resolve())  # Some drives number none.
            if identity in seen:
                report.warn(f"{label} is named twice; it is read once.")
                continue
            seen.add(identity)
            if path.is_file() and (members := members_of(path)) is not None:
                for member, inner in _tables_in(members, label, report):
                    name = f"{label}/{printable(member.name)}"
                    sources.append(Source(len(sources), name, member, constants | inner, size))
                continue
            content = path.absolute() if path.is_file() else Pipe(path, run.temp_dir)
            sources.append(Source(len(sources), label, content, constants, size))
    temp_dir, is_alone = run.temp_dir and run.temp_dir.absolute(), len(sources) == 1
    return [
        replace(source, most_rows=run.max_rows, is_alone=is_alone, temp_dir=temp_dir)
        for source in sources
    ]


def _expand(given: str, report: Report) -> Iterator[tuple[Path, dict[str, str | None]]]:
    is_pattern = not os.path.exists(given)
    names = sorted(glob.glob(os.path.expanduser(given), recursive=True)) if is_pattern else [given]
    if not names:
        raise DataError(f"{printable(given)}: no such file or directory.")
    for folder in {parent for name in names for parent in Path(name).parents} if is_pattern else ():
        _refuse_table_formats(folder)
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
    """In order of name."""
    _refuse_table_formats(folder)
    for entry in sorted(folder.iterdir(), key=lambda entry: entry.name):
        if _is_bookkeeping(entry.name):
            continue
        if entry.is_dir():
            yield from _tables_below(entry, report)
        elif _is_document(entry):
            report.notice(f"Passed over {printable(str(entry))}.")
        else:
            yield entry


def _tables_in(
    members: list[Member], label: str, report: Report
) -> list[tuple[Member, dict[str, str | None]]]:
    tables = []
    for member in members:
        path = Path(member.name)
        if kind := next((kind for kind, mark in _TABLE_FORMATS.items() if path.match(mark)), None):
            raise DataError(_NO_TABLE_FORMAT.format(label, kind))
        if any(map(_is_bookkeeping, path.parts)):
            continue
        if _is_document(path):
            report.notice(f"Passed over {label}/{printable(member.name)}.")
        else:
            tables.append((member, _partition_values(path)))
    if not tables:
        raise DataError(f"{label}: the archive holds no tables.")
    return tables


def _is_bookkeeping(name: str) -> bool:
    """Like Spark's _SUCCESS, or __MACOSX."""
    return name.startswith((".", "_")) and "=" not in name


def _is_document(path: Path) -> bool:
    return path.suffix.lower() in _NOT_TABLES or path.stem.upper() in ("README", "LICENSE")


def _refuse_table_formats(folder: Path) -> None:
    for kind, mark in _TABLE_FORMATS.items():
        if any(folder.glob(mark)):
            raise DataError(_NO_TABLE_FORMAT.format(printable(str(folder)), kind))


def _partition_values(file: Path) -> dict[str, str | None]:
    pairs = (part.partition("=") for part in file.parent.parts)
    return {
        unquote(key): None if value == _HIVE_NULL else unquote(value)
        for key, sign, value in pairs
        if sign and key
    }
