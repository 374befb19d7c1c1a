"""The command as a real process: its outputs, its messages and its exit codes."""

import gzip
import io
import os
import pty
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from support import (
    SAMPLES,
    assert_same,
    extract,
    numbers,
    panel,
    run,
    start,
    table_of,
    with_scripts,
)

import sigcli

VOWELS = SAMPLES / "vowels_train.csv"
READERS = {
    "f.parquet": pq.read_table,
    "f.arrow": lambda path: pa.ipc.open_file(path).read_all(),
    "f.csv": pyarrow.csv.read_csv,
    "f.csv.gz": pyarrow.csv.read_csv,
    "f.tsv": lambda path: pyarrow.csv.read_csv(
        path, parse_options=pyarrow.csv.ParseOptions(delimiter="\t")
    ),
}


def on_terminal(*arguments):
    """What a terminal is sent."""
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with start(*arguments, stdout=theirs, stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        try:
            while received := os.read(ours, 4096):
                shown += received
        except OSError:  # how Linux says that the other end has closed
            pass
    os.close(ours)
    return process.returncode, shown.decode()


def imported_by(*arguments, **more):
    done = run(*arguments, env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}, **more)
    return {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_the_main_job(tmp_path):
    done = run("extract", VOWELS, "--depth", 3, "-o", tmp_path / "features.parquet")
    table = pq.read_table(tmp_path / "features.parquet")
    assert table.shape == (270, 2 + 13 + 13**2 + 13**3)
    assert table.schema.metadata[b"sigcli.format_version"] == b"1"
    assert done.stdout == b""
    assert "Guessed --id 'id'; --time 't'; --keep 'label'" in done.stderr
    assert "Wrote 270 rows of 2,379 features" in done.stderr


@pytest.mark.parametrize("name", READERS)
def test_every_format_reads_back_exactly(rng, save, tmp_path, name):
    frame = panel(rng, gaps=0.3).replace({"id": {"s0": 'a,\t"b"\nc'}})
    frame["y"] = (frame.y * 1e-30).where(frame.id != "s3")
    source = save(frame.to_csv(index=False))
    run("extract", source, "-o", tmp_path / name)
    written = READERS[name](tmp_path / name)
    assert sum(column.null_count for column in written.columns) > 0
    assert_same(written.to_pandas(), extract(source))


def test_format_overrides_the_extension_and_reaches_standard_output(tmp_path):
    piped = run("extract", VOWELS, "--depth", 1, "--format", "parquet", "--dtype", "float32").stdout
    run(
        "extract",
        VOWELS,
        "--depth",
        1,
        "--format",
        "parquet",
        "--dtype",
        "float32",
        "-o",
        tmp_path / "f.csv",
    )
    assert (tmp_path / "f.csv").read_bytes() == piped
    assert pq.read_table(io.BytesIO(piped))["sig__c1"].type == pa.float32()


def test_a_table_taller_than_a_row_group(tmp_path):
    rows = 600_000
    pq.write_table(
        pa.table({"id": np.arange(rows) % 3, "t": np.arange(rows), "x": np.arange(rows)}),
        tmp_path / "in",
    )
    run("extract", tmp_path / "in", "--expanding", "--words", "x", "-o", tmp_path / "f.parquet")
    table = pd.read_parquet(tmp_path / "f.parquet")
    assert pq.ParquetFile(tmp_path / "f.parquet").num_row_groups > 1
    assert len(table) == rows
    assert (table.sig__x == table.t - table.id).all()


def test_times_of_windows_are_written_plainly():
    text = "id,t,x\na,2024-01-01 10:00,1\na,2024-01-01 10:00:00.250,2\n"
    done = run("extract", "-", "--expanding", "--words", "x", input=text)
    assert done.stdout == b"id,t,sig__x\na,2024-01-01 10:00:00,0.0\na,2024-01-01 10:00:00.25,1.0\n"


def test_quiet_leaves_warnings_only():
    assert run("extract", VOWELS, "--depth", 1, "--quiet").stderr == ""
    done = run("extract", "-", "-q", input="id,t,x\na,0,1\na,1,\n")
    assert [line.split()[0] for line in done.stderr.splitlines()] == ["warning:"]


def test_formulas_draw_a_warning_or_are_made_safe():
    text = "id,t,x,label\n=1+1,0,1,@a\n-5,0,1,b\n"
    exact, safe = (run("extract", "-", *flags, input=text) for flags in ([], ["--excel-safe"]))
    assert table_of(exact)[["id", "label"]].to_numpy().tolist() == [["=1+1", "@a"], ["-5", "b"]]
    assert table_of(safe)[["id", "label"]].to_numpy().tolist() == [["'=1+1", "'@a"], ["-5", "b"]]
    assert "2 cells, such as '=1+1'" in exact.stderr
    assert "warning" not in safe.stderr


@pytest.mark.parametrize(
    ("flags", "code", "message"),
    [
        (["--channels", "c1,cc2"], 2, "Did you mean 'c2'?"),
        (["--depth", 12], 2, "--max-features"),
        (["--depth", 0], 2, "--depth must be at least 1"),
        (["--depth", "many"], 2, "--depth"),
        (["--dept", 2], 2, "--depth"),
        (["--path", "curly"], 2, "one of 'linear'"),
        (["--memory", "lots"], 2, "like 512MB"),
        (["--temp-dir", "/no/such"], 2, "not a directory"),
        (["--encoding", "klingon"], 2, "not a known encoding"),
        (["no-such.csv"], 1, "no-such.csv: no such file"),
        (["--log-values"], 1, "needs values above 0"),
    ],
)
def test_a_failed_run_says_why_and_leaves_the_old_output(save, tmp_path, flags, code, message):
    old = save("old", "f.parquet")
    assert message in run("extract", VOWELS, *flags, "-o", old, code=code).stderr
    assert old.read_text() == "old"
    assert list(tmp_path.iterdir()) == [old]


def test_bad_targets(save, tmp_path):
    source = save("id,t,x\na,0,1\n")
    (tmp_path / "link.csv").symlink_to(source)
    assert (
        "both an input and an output"
        in run("extract", source, "-o", tmp_path / "link.csv", code=2).stderr
    )
    with source.open("rb") as redirected:
        run("extract", "-", "-o", source, stdin=redirected, code=2)
    assert "--format" in run("extract", source, "-o", tmp_path / "f.xlsx", code=2).stderr
    assert "does not exist" in run("extract", source, "-o", tmp_path / "no/f.csv", code=1).stderr
    assert source.read_text() == "id,t,x\na,0,1\n"


def test_debug_shows_the_traceback():
    assert "Traceback" in run("extract", "no-such.csv", "--debug", code=1).stderr


def test_a_terminal_gets_progress_and_a_preview():
    code, shown = on_terminal("extract", VOWELS, "--depth", 2)
    assert code == 0
    assert all(text in shown for text in ("Computing", "sig__time", "A preview of 270 rows"))
    assert "sig__c12__c12" not in shown
    assert "id,label,sig__time" in on_terminal("extract", VOWELS, "--depth", 1, "-o", "-")[1]


def test_users_text_takes_no_effect_on_a_terminal(save):
    path = save("id,t,[/b]\x1b[2Jx\n[red]\x1b[2J,0,1\n[red]\x1b[2J,0,2\n")
    for flags in ([], ["--duplicates", "error"], ["--channels", "nope"], ["--\x1b[2J"]):
        shown = on_terminal("extract", path, *flags)[1]
        assert "\x1b[2J" not in shown
        assert r"\x1b[2J" in shown
    assert r"[red]\x1b[2J" in on_terminal("extract", path)[1]


def test_version_and_the_installed_script():
    script = subprocess.run(["sigcli", "--version"], capture_output=True, env=with_scripts())
    assert script.stdout == run("--version").stdout == f"sigcli {sigcli.__version__}\n".encode()
    run(code=2)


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


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--logsig", "--basis", "hall", "--reset"],
        ["--dyadic", 1, "--lead-lag", "--constant"],
        ["--words", "y__x"],
    ],
)
def test_words_lists_the_columns_of_extract(rng, flags):
    written = table_of(run("extract", "-", *flags, input=panel(rng).to_csv(index=False)))
    assert list(table_of(run("words", "--channels", "x,y", *flags)).column) == list(written)[1:]


def test_words_reads_columns_plainly():
    meaning = dict(
        table_of(run("words", "--channels", "x,y", "--logsig", "--basis", "brackets"))[
            ["column", "meaning"]
        ].to_numpy()
    )
    assert meaning["logbracket__x"] == "total change of x"
    assert meaning["logbracket__x__y"] == "signed area, positive when x leads y"
    assert "[[x, y], y]" in meaning["logbracket__x__y__y"]
    assert "total change of x" in on_terminal("words", "--channels", "x")[1]


def test_words_from_a_file(save):
    done = run(
        "extract",
        SAMPLES / "curve.csv",
        "--words",
        f"@{save('x, sig__y  # two' + chr(10) + 'x__x')}",
    )
    assert numbers(table_of(done)).tolist() == [[1, 0, 0.5]]
