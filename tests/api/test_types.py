"""Every Arrow type and pandas dtype in every role: it works, or raises a `SigcliError`."""

import contextlib
import decimal
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest
from support import extract, parquet, run

import sigcli

PLAIN = {"id": ["a", "a", "b"], "t": [0, 1, 2], "x": [1.0, 4, 9]}
ROLES = [{role: "odd"} for role in ("id", "time", "channels", "keep", "kind", "events")] + [{}]
NUMBERS, TEXTS = pa.array([1, 1, 2]), pa.array(["p", "p", "q"])
UUIDS = [uuid.UUID(int=n) for n in (7, 7, 2**127)]
ARROW = [
    *(NUMBERS.cast(t) for t in ("int8", "uint64", "float32", "bool", "date64", "duration[ns]")),
    *(NUMBERS.cast(t) for t in (pa.time64("ns"), pa.timestamp("s", "Asia/Tokyo"))),
    *(TEXTS.cast(t) for t in ("binary", "large_string", pa.string_view(), pa.binary(1))),
    pa.array(np.array([1, 1, 2], "float16")),
    pa.array(map(decimal.Decimal, "112"), pa.decimal256(40, 2)),
    pa.array([b"\xff", b"\xff", b"\xfe"]),
    pa.array([(1, 2, 3)] * 3, pa.month_day_nano_interval()),
    pa.array([u.bytes for u in UUIDS], pa.uuid()),
    pa.array([[1], [], None]),
    pa.array([{"k": 1}] * 3),
    pa.array([[("k", 1)]] * 3, pa.map_(pa.string(), pa.int8())),
    pa.nulls(3),
    TEXTS.dictionary_encode(),
    pc.run_end_encode(NUMBERS),
    pa.UnionArray.from_sparse(pa.array([0, 0, 1], "int8"), [NUMBERS, TEXTS]),
    pa.FixedShapeTensorArray.from_numpy_ndarray(np.ones((3, 2))),
    pa.ExtensionArray.from_storage(pa.bool8(), NUMBERS.cast("int8")),
]
PERIODS = pd.PeriodIndex(["2020-01", "2020-01", "2020-03"], freq="M")
KEEPING_THEIR_TYPE = [
    pd.cut([1, 1, 9], 2),
    pd.Categorical(["lo", "lo", "hi"], ["lo", "mid", "hi"], ordered=True),
    pd.Categorical([5, 5, 7]),
    pd.Categorical(PERIODS),
    PERIODS,
    np.array(UUIDS),
]
PANDAS = [
    *KEEPING_THEIR_TYPE,
    *(
        np.array([1, 1, 2], dtype)
        for dtype in (">f8", ">i4", "complex", "longdouble", "S1", "m8[s]")
    ),
    *(pd.array([1, 1, None], dtype) for dtype in ("Int8", "boolean", "string", "Sparse[float]")),
    pd.IntervalIndex.from_breaks([0, 1, 2, 3]),
    *(pd.Series(cells, dtype=object) for cells in ([1, "a", None], [2**70] * 3, ["\ud800"] * 3)),
    pd.Series([{1}, {1}, object()]),
]


def in_every_role(source):
    results = 0
    for role in ROLES:
        with contextlib.suppress(sigcli.SigcliError):
            results += len(extract(source, depth=1, expanding=True, **role)) > 0
    return results


@pytest.mark.parametrize("column", ARROW, ids=lambda column: str(column.type))
def test_arrow_types(column):
    assert in_every_role(pa.table(PLAIN | {"odd": column}))


@pytest.mark.parametrize("column", PANDAS, ids=lambda column: str(column.dtype))
def test_pandas_dtypes(column):
    assert in_every_role(pd.DataFrame(PLAIN | {"odd": column}))


@pytest.mark.parametrize("column", KEEPING_THEIR_TYPE, ids=lambda column: str(column.dtype))
@pytest.mark.parametrize("role", ["id", "keep"])
def test_labels_keep_their_type(column, role):
    frame = pd.DataFrame(PLAIN | {"odd": column})
    assert extract(frame, **{role: "odd"}).odd.equals(frame.odd[1:].reset_index(drop=True))


@pytest.mark.slow
def test_uuids_keep_their_type_in_files_and_states(save, tmp_path):
    path = save(parquet(pa.table(PLAIN | {"id": pa.array([u.bytes for u in UUIDS], pa.uuid())})))
    assert run("extract", path).stdout.decode().splitlines()[1].startswith(f"{UUIDS[0]},")
    for _ in range(2):
        run(
            "extract",
            path,
            "-o",
            tmp_path / "o.parquet",
            "--state",
            tmp_path / "s",
            "--overlap",
            "skip",
        )
        assert pq.read_table(tmp_path / "o.parquet")["id"].to_pylist() == UUIDS[1:]


def test_a_series_is_one_series():
    series = pd.Series([1.0, 4], pd.date_range("2024-01-01", periods=2), name="x")
    assert extract(series, depth=1).sig__x.tolist() == [3]


def test_the_guesses_are_in_the_attrs():
    recipe = extract(pd.DataFrame(PLAIN)).attrs["recipe"]
    assert (recipe["id"], recipe["time"], recipe["channels"]) == (["id"], ["t"], ["x"])


def test_a_mask_is_not_ignored():
    path = np.ma.masked_greater([[0.0], [999], [1]], 9)
    for paths in (path, [path]):
        with pytest.raises(sigcli.SigcliError, match="masked"):
            sigcli.signature(paths, 2)
