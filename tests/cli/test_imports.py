"""What each command loads, and what it says when an extra is missing."""

import gzip
import os
import subprocess
import sys

import pandas as pd
import pytest
from support import (
    VOWELS,
    run,
)

pytestmark = pytest.mark.slow


def imported_by(*arguments, **more):
    done = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, **more)
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


@pytest.mark.parametrize(
    "arguments", [["--version"], ["--help"], ["extract", "--help"], ["tune", "--help"]]
)
def test_help_imports_nothing_heavy(arguments):
    imported = imported_by(*arguments)
    assert "typer" in imported
    assert not imported & {"numpy", "pyarrow", "numba", "pandas"}


@pytest.mark.parametrize("name", ["f.parquet", "f.csv"])
def test_extract_imports_neither_pandas_nor_the_extras_nor_numba_once_compiled(
    save, tmp_path, name
):
    odd = save(
        gzip.compress(
            "Title\nid;day;x;label\nZoë;1 Jan 2024;1,5 €;=a\nZoë;2 Jan 2024;;b\n".encode("cp1252")
        )
    )
    for source in (VOWELS, odd, save(pd.read_csv(VOWELS).to_parquet(), "typed")):
        arguments = (
            "extract",
            source,
            "--depth",
            2,
            "--expanding",
            "--standardize",
            "-o",
            tmp_path / name,
        )
        run(*arguments)
        imported = imported_by(*arguments)
        assert "pyarrow" in imported
        assert not imported & {"pandas", "numba", "sklearn", "matplotlib", "dask"}


@pytest.mark.parametrize(
    ("module", "extra", "arguments"),
    [
        ("distributed", "dask", ["extract", VOWELS, "--scheduler", "local", "-o", "parts"]),
        ("sklearn", "tune", ["tune", VOWELS, "--label", "label"]),
        ("matplotlib", "plot", ["plot", VOWELS, "--series", "1", "-o", "p.png"]),
    ],
)
def test_a_missing_extra_gets_its_install_command(tmp_path, module, extra, arguments):
    script = f"import sys; sys.modules['{module}'] = None; from sigcli.cli.main import main; main()"
    done = subprocess.run(
        [sys.executable, "-c", script, *arguments], capture_output=True, text=True, cwd=tmp_path
    )
    assert done.returncode == 2
    assert f"pip install '.[{extra}]'" in done.stderr
