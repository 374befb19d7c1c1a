"""What each output format holds."""

import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest
from support import (
    VOWELS,
    assert_same,
    extract,
    panel,
    run,
    table_of,
)

pytestmark = pytest.mark.slow

READERS = {
    "f.parquet": pq.read_table,
    "f.arrow": lambda path: pa.ipc.open_file(path).read_all(),
    "f.csv": pyarrow.csv.read_csv,
    "f.csv.gz": pyarrow.csv.read_csv,
    "f.tsv": lambda path: pyarrow.csv.read_csv(
        path, parse_options=pyarrow.csv.ParseOptions(delimiter="\t")
    ),
}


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


def test_formulas_draw_a_warning_or_are_made_safe():
    text = "id,t,x,label\n=1+1,0,1,@a\n-5,0,1,b\n"
    exact, safe = (run("extract", "-", *flags, input=text) for flags in ([], ["--excel-safe"]))
    assert table_of(exact)[["id", "label"]].to_numpy().tolist() == [["=1+1", "@a"], ["-5", "b"]]
    assert table_of(safe)[["id", "label"]].to_numpy().tolist() == [["'=1+1", "'@a"], ["-5", "b"]]
    assert "2 cells, such as '=1+1'" in exact.stderr
    assert "--excel-safe" not in safe.stderr
