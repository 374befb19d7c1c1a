"""Workbooks, JSON Lines, .ts files, archives and compressed streams: every row, or an error."""

import bz2
import datetime
import gzip
import io
import lzma
import zipfile

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xlwt
from support import arrow, assert_same, cases, damaged, extract, extract_and_warnings, parquet

from sigcli import SigcliError

FIRST, SECOND = b"id,t,x\na,0,1\na,1,4\n", b"b,0,3\nb,1,2\n"
FRAME = pd.read_csv(io.BytesIO(FIRST + SECOND))
TS = "# made up\n@problemName Toy\n@classLabel true p q\n@data\n1,?,4:0,1,3:p\n3,2:5,5:q\n"


def workbook(**sheets):
    book, sink = openpyxl.Workbook(), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(sink)
    return sink.getvalue()


def zipped(files):
    with zipfile.ZipFile(sink := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return sink.getvalue()


FORMS = {
    "workbook": workbook(data=[["A title"], [], list(FRAME), *FRAME.to_numpy().tolist()]),
    "json lines": FRAME.to_json(orient="records", lines=True).encode(),
    "zip": zipped({"b.gz": gzip.compress(b"id,t,x\n" + SECOND), "a.csv": FIRST, "README": "hi"}),
    "zipped parquet": zipped({"rows": FRAME.to_parquet(), "__MACOSX/._rows": b"\0"}),
    "padded xz": lzma.compress(FIRST) + bytes(8) + lzma.compress(SECOND),
    "two bzip2": bz2.compress(FIRST) + bz2.compress(SECOND),
}


@pytest.mark.parametrize("form", FORMS)
def test_the_same_rows_in_any_container(save, tmp_path, form):
    path, recipe = save(FORMS[form]), tmp_path / "recipe.toml"
    assert_same(extract(path, save_recipe=recipe), extract(FRAME))
    assert_same(extract(path, recipe=recipe, grouped=True), extract(FRAME))


def test_sheets_and_their_cells(save):
    day = datetime.datetime(2024, 1, 1)
    rows = [["id", "t", "x"], ["007", day, 1.234], ["007", day.replace(hour=6), 2.234]]
    path = save(workbook(notes=[["hi"]], rows=rows))
    table = extract(path, sheet="ROWS", depth=1, time_aug="elapsed", time_unit="h")
    assert table.iloc[0].tolist() == ["007", 6, pytest.approx(1)]
    with pytest.raises(SigcliError, match=r"'notes', 'rows'.*--sheet"):
        extract(path)


def test_older_and_open_workbooks(tmp_path):
    frame = FRAME.assign(t=pd.Timestamp("2024-01-31 06:00") + FRAME.t * pd.Timedelta("90min"))
    frame.to_excel(tmp_path / "rows.ods", index=False)
    sheet = (book := xlwt.Workbook()).add_sheet("rows")
    for row, cells in enumerate([list(frame), *frame.to_numpy()]):
        for column, cell in enumerate(cells):
            style = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm" if column == 1 else "General")
            sheet.write(row, column, cell, style)
    book.save(tmp_path / "rows.xls")
    for name in ("rows.ods", "rows.xls"):
        assert_same(*(extract(rows, time_aug="elapsed") for rows in (tmp_path / name, frame)))


@pytest.mark.parametrize("write", [pl.DataFrame.write_parquet, pl.DataFrame.write_ipc])
def test_a_type_that_arrow_lacks_is_not_called_damage(tmp_path, write):
    write(pl.from_pandas(FRAME).cast({"x": pl.Int128}), tmp_path / "rows")
    with pytest.raises(SigcliError, match="Arrow cannot read"):
        extract(tmp_path / "rows")


def test_json_strings_stay_as_they_are_written(save):
    lines = (
        '{"id": "2024-01-01", "t": 0, "s": {"x": 1}}\n{"id": "2024-01-01", "t": 1, "s": {"x": 3}}'
    )
    assert extract(save(lines), depth=1).iloc[0].tolist() == ["2024-01-01", 1, 2]


def test_ts_files(save):
    table = extract(save(TS), depth=1, time_aug="elapsed")
    assert list(table) == ["id", "label", "sig__time", "sig__c1", "sig__c2"]
    assert table.to_numpy().tolist() == [[0, "p", 2, 3, 3], [1, "q", 1, -1, 0]]
    stamped = "@timeStamps true\n@targetLabel true\n@data\n"
    stamped += "(2024-01-01 10:00,1),(2024-01-01 10:01,4):2.5\n"
    assert extract(save(stamped), depth=1, time_aug="elapsed").iloc[0].tolist() == [0, 2.5, 60, 3]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (bz2.compress(FIRST) + b"X" + bz2.compress(SECOND)[1:], "damaged"),
        (lzma.compress(FIRST) + b"more than a header", "damaged"),
        (parquet(pa.table(FRAME)) * 2, "joined together"),
        (arrow(pa.table(FRAME)) * 2, "joined together"),
        (arrow(pa.table(FRAME), pa.ipc.new_stream) * 2, "joined together"),
        (b"\x28\xb5\x2f\xfd\x00\xa8\x01\x00\x00" + bytes(9), "zstd -dc --long"),
        (b"% c\n@relation r\n@attribute x numeric\n@data\n", "ARFF"),
        (b"@relation r\n@attribute n string\n@frequency daily\n@data\n", "TSF"),
        (b'[{"id": 1}]', "jq"),
        (b'{"x": 1}\n{"x": "a"}\n', "one type for each key"),
        (zipped({"_delta_log/0.json": "{}", "part": FIRST}), "Delta"),
        (zipped({"inner.zip": FORMS["zip"]}), "unpack it first"),
        (workbook(s=[{"A": 1}, *[[]] * 4000, {"XFD": 1}]), "too large"),
    ],
    ids=range(13),
)
def test_refusals(save, content, message):
    with pytest.raises(SigcliError, match=message):
        extract(save(content))


def test_an_archive_that_unpacks_to_too_much_is_refused_unread(save):
    content = bytearray(zipped({"a.csv": FIRST}))
    size = content.index(b"PK\x01\x02") + 24
    content[size : size + 4] = (2 * 10**9).to_bytes(4, "little")
    with pytest.raises(SigcliError, match=r"unpacks to 2\.0 GB"):
        extract(save(bytes(content)))


@pytest.mark.parametrize("log", ["_delta_log/0.json", "metadata/v1.metadata.json"])
@pytest.mark.parametrize("pattern", ["", "data/*.parquet"])
def test_tables_with_deleted_rows_are_refused(save, tmp_path, log, pattern):
    save("{}", log)
    save(FRAME.to_parquet(), "data/part.parquet")
    with pytest.raises(SigcliError, match="deleted and outdated rows"):
        extract(tmp_path / pattern)


@pytest.mark.parametrize(
    ("name", "page"), [("Москва", "cp1251"), ("北京", "gbk"), ("東京", "cp932")]
)
def test_a_short_text_names_the_encodings_that_it_could_have(save, name, page):
    warnings = extract_and_warnings(save(f"id,t,x\n{name},0,1\n{name},1,2\n".encode(page)))[1]
    assert page in warnings
    assert "--encoding" in warnings


@pytest.mark.parametrize("case", cases(20, quick=10))
def test_damage_gives_a_result_or_a_clean_error(rng, save, case):
    wide = [b"id,d_1,d_2\na,1,2\nb,3,\n", b'{"id": "a", "x": [1, 2]}\n{"id": "b", "x": [3]}\n']
    tall = b"Price,C,C\nTicker,A,B\nDate,,\n2024-01-02,1,2\n2024-01-03,4,9\n"
    content, refusals = [*FORMS.values(), TS.encode(), tall, *wide][case % 10], []
    for _ in range(25):
        try:
            extract(save(damaged(rng, content)), depth=1, wide=content in wide)
        except SigcliError as refusal:
            refusals.append(str(refusal))
    assert refusals
    assert all(refusal.replace("\n", "").isprintable() for refusal in refusals)
