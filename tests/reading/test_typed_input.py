import datetime as dt
import gzip
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from support import arrow, assert_same, extract, numbers, panel, parquet, run

from sigcli import SigcliError

INTEGERS = [pa.type_for_alias(f"{sign}int{bits}") for sign in ("", "u") for bits in (8, 16, 32, 64)]
FLOATS = [pa.float16(), pa.float32(), pa.float64()]
DAYS = [dt.datetime(2024, 1, 1), dt.datetime(2024, 1, 3)]


def two_rows(**columns):
    return pa.table({"id": ["a", "a"], "t": [0, 2], "x": [1, 4]} | columns)


def changes(source, **options):
    return numbers(extract(source, depth=1, time_aug="elapsed", **options)).tolist()


@pytest.mark.parametrize("kind", [*INTEGERS, *FLOATS, pa.decimal128(25, 3), pa.string()], ids=str)
@pytest.mark.parametrize("write", [parquet, arrow])
def test_numbers(save, kind, write):
    table = two_rows(t=pa.array([0, 2]).cast(kind), x=pa.array([1, 4]).cast(kind))
    assert changes(save(write(table))) == [[2, 3]]


def test_booleans_and_decimals(save):
    table = two_rows(x=[False, True], y=[Decimal("0.00"), Decimal("0.07")])
    assert changes(save(parquet(table))) == [[2, 1, 0.07]]


@pytest.mark.parametrize(
    "times",
    [
        *(
            pa.array(DAYS).cast(kind)
            for kind in (
                pa.date32(),
                pa.date64(),
                pa.timestamp("s"),
                pa.timestamp("ns", "Asia/Tokyo"),
            )
        ),
        pa.array([dt.timedelta(1), dt.timedelta(3)], pa.duration("ms")),
        pa.array(["1 Jan 2024", "3 Jan 2024"]).dictionary_encode(),
    ],
    ids=lambda times: str(times.type),
)
def test_times(save, times):
    assert changes(save(parquet(two_rows(t=times))), time_unit="d") == [[2, 3]]


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        (pa.array([10**18, 10**18 + 1], pa.timestamp("ns")), 1e-9),
        (pa.array([day.replace(year=9999) for day in DAYS]), 172_800),
    ],
)
def test_int96_times_neither_overflow_nor_lose_digits(save, times, seconds):
    assert changes(save(parquet(two_rows(t=times), use_deprecated_int96_timestamps=True))) == [
        [seconds, 3]
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        (pa.array([7, 7], pa.int16()), pa.int16()),
        (pa.array([2**64 - 1] * 2, pa.uint64()), pa.uint64()),
        (pa.array([0.1, 0.1], pa.float32()), pa.float32()),
        (pa.array(["12", "12"]), pa.string()),
        (pa.array(["12", "12"], pa.large_string()), pa.large_string()),
        (pa.array(["NA", "NA"]).dictionary_encode(), pa.string()),
        (pa.array([b"\xff\0", b"\xff\0"]), pa.large_binary()),
        (pa.array([True, True]), pa.bool_()),
        (pa.array([Decimal("1.50")] * 2), pa.decimal128(3, 2)),
        (
            pa.array([DAYS[0]] * 2, pa.timestamp("ms", "Asia/Tokyo")),
            pa.timestamp("ms", "Asia/Tokyo"),
        ),
        (pa.array([dt.timedelta(1)] * 2), pa.duration("us")),
    ],
    ids=lambda value: str(getattr(value, "type", "")),
)
def test_ids_and_kept_columns_keep_their_types(save, cells, kind):
    done = run("extract", save(parquet(two_rows(id=cells, label=cells))), "--format", "parquet")
    table = pq.read_table(io.BytesIO(done.stdout))
    assert table["id"].type == table["label"].type == kind
    assert table["id"].to_pylist() == table["label"].to_pylist() == cells.to_pylist()[:1]


def test_binary_strings_are_text_and_nested_columns_are_passed_over(save):
    table = pa.table(
        {
            "tags": [[1], [2]],
            "pair": [{"a": 1, "b": 2}] * 2,
            "id": [b"a", b"a"],
            "t": [0, 2],
            "x": [1, 4],
        }
    )
    assert extract(save(parquet(table)), depth=1).to_numpy().tolist() == [["a", 1, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "index",
    [
        pd.Index([9, 4]),
        pd.RangeIndex(0, 4, 2, name="step"),
        pd.DatetimeIndex(["2024-01-01", "2024-01-03"]),
        pd.PeriodIndex(["2024-01-01", "2024-01-03"], freq="D", name="day"),
    ],
    ids=lambda index: type(index).__name__,
)
def test_a_stored_pandas_index(save, index):
    frame = pd.DataFrame({"id": "a", "x": [1, 4]}, index)
    expected = [[1 if type(index) is pd.Index else 2, 3]]
    path = save(frame.to_parquet())
    assert changes(path, time_unit="d") == changes(frame, time_unit="d") == expected
    done = run("extract", path, "--time-aug", "elapsed", "--time-unit", "d", "--depth", 1)
    assert done.stdout.endswith(b"a,%d.0,3.0\n" % expected[0][0])


def test_hive_folders_and_globs(save, tmp_path):
    rows = parquet(two_rows().drop_columns("id"))
    for name in (
        "site=007/part.parquet",
        "site=a%2Fb/part.parquet",
        "_SUCCESS",
        "site=007/.part.crc",
    ):
        save(rows if name.endswith("parquet") else b"", f"lake/{name}")
    for source in (tmp_path / "lake", tmp_path / "lake/*/*.parquet"):
        assert list(extract(source).site) == ["007", "a/b"]


def test_files_whose_types_differ_harmlessly(save):
    early = pa.table(
        {
            "id": pa.array([7], pa.int8()),
            "t": pa.array(DAYS[:1], pa.date32()),
            "x": [1],
            "label": [None],
        }
    )
    late = pa.table(
        {"x": [2.5], "id": [7], "t": pa.array(DAYS[1:], pa.timestamp("ns")), "label": [2]}
    )
    files = [
        save(parquet(early), "1"),
        save(arrow(late), "2"),
        save("id,t,x,label\n7,2024-01-05,4,2.5\n", "3"),
    ]
    options = {"time_aug": "elapsed", "time_unit": "d", "depth": 1}
    assert extract(files[:2], **options).to_numpy().tolist() == [[7, 2, 2, 1.5]]
    assert extract(files, **options).to_numpy().tolist() == [[7, 2.5, 4, 3]]


@pytest.mark.slow
@pytest.mark.parametrize(
    "write",
    [
        parquet,
        arrow,
        lambda table: arrow(table, pa.ipc.new_stream),
        lambda table: gzip.compress(parquet(table)),
    ],
)
@pytest.mark.parametrize("flags", [[], ["--grouped"]])
def test_typed_formats_on_standard_input(rng, write, flags):
    frame = panel(rng)
    expected = run("extract", "-", input=frame.to_csv(index=False)).stdout
    assert run("extract", "-", *flags, input=write(pa.table(frame))).stdout == expected


@pytest.mark.parametrize(
    ("one", "other", "expected"),
    [
        (pa.array([10**12]), pa.array([1e12]), [10**12]),
        (pa.array([1]), pa.array([Decimal("1.0")]), [1]),
        (pa.array([2**60 + 1], pa.uint64()), pa.array([2**60 + 2]), [2**60 + 1, 2**60 + 2]),
    ],
)
def test_ids_of_different_types_match_by_value(save, one, other, expected):
    tables = [pa.table({"id": ids, "t": [t], "x": [1]}) for t, ids in enumerate([one, other])]
    assert list(extract([save(parquet(t), f"{i}") for i, t in enumerate(tables)]).id) == expected


def test_frames_and_tables_equal_files(rng, save):
    frame = panel(rng, gaps=0.1)
    expected = extract(save(frame.to_csv(index=False)))
    for source in (
        frame,
        frame.set_index(["id", "t"]),
        frame.convert_dtypes(),
        pa.table(frame),
        frame.astype({"id": "category"}),
    ):
        assert_same(extract(source).astype({"id": expected.id.dtype}), expected)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": ["a", None]}, "row 2, column 'id': the ID is empty"),
        ({"id": [1.0, np.nan]}, "row 2, column 'id': the ID is empty"),
        ({"t": [0, None]}, "row 2, column 't': there is no time"),
        ({"x": [1, np.inf]}, "row 2, column 'x': 'inf' is infinite"),
        ({"x": DAYS}, "row 1, column 'x': '2024-01-01 00:00:00.*' is not a number"),
    ],
)
def test_bad_cells(columns, message):
    with pytest.raises(SigcliError, match=message):
        extract(two_rows(**columns), channels="x")


@pytest.mark.slow
@pytest.mark.parametrize("write", [parquet, arrow])
def test_a_truncated_file(save, write):
    assert "damaged or truncated" in run("extract", save(write(two_rows())[:-20]), code=1).stderr
