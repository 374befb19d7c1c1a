"""Text as people save it gives the features of its clean twin."""

import bz2
import gzip
import lzma

import pyarrow as pa
import pytest
from support import assert_same, extract, extract_and_warnings, run, table_of

from sigcli import SigcliError

CLEAN = "id,t,x\nZoë,0,1.5\nZoë,1,-2\nb,0,1234.25\nb,2,7\n"
BODY = CLEAN.partition("\n")[2]
FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 big-endian, unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "cp1252": CLEAN.encode("cp1252"),
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "pipes": CLEAN.replace(",", "|"),
    "aligned": " id  t    x\nZoë  0  1.5\nZoë  1  -2  \n  b\t0 1234.25\n  b  2    7\n",
    "sep line": "sep=~\n" + CLEAN.replace(",", "~"),
    "CR LF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "mixed line ends": CLEAN.replace("\n", "\r\n", 2),
    "no last line end": CLEAN.rstrip(),
    "title": "Readings, as exported\n\n" + CLEAN,
    "title with padding": "Readings,,\nExported,2024-01-31,\n,,\n" + CLEAN,
    "title as wide as the header": "Sales by region, quarter, and product\n" + CLEAN,
    "metadata like a row": "Report,2020,3\n" + CLEAN,
    "header below a comment": "# one,two,three\n# " + CLEAN,
    "other delimiters in cells": "id,t,x,tags\n" + BODY.replace("\n", ',"r;g;b;k|w|y|m|c"\n'),
    "commas in the last cell": (
        CLEAN.replace("\n", ",\n").replace(",", "\t").replace("x\t", "x\tnote")[:-1]
        + "a, b, c, d, e, f"
    ),
    "comments": "# by hand, today, quickly\n" + CLEAN.replace("b,0", "# a pause\nb,0") + "#end\n",
    "header as a comment": "# " + CLEAN,
    "blank rows": CLEAN.replace("b,0", "\n,,\n   \n , ,\nb,0") + "\n\n",
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "delimiter after rows": "id,t,x\n" + BODY.replace("\n", ",\n"),
    "delimiter after some rows": CLEAN.replace("-2", "-2,"),
    "delimiter after the header": "id,t,x,\n" + BODY,
    "spaces after delimiters": 't, id, x\n0, Zoë, 1.5\n1, "Zoë", -2\n0, b, 1234.25\n2, b, 7\n',
    "padded header": " id , T ,x \n" + BODY,
    "all quoted": '"' + CLEAN.rstrip().replace(",", '","').replace("\n", '"\n"') + '"\n',
    "quoted line ends": 'id,t,x,"a\nnote"\n' + BODY.replace("\n", ',"one\n""two"",\r\nthree"\n'),
    "inch marks": "id,t,x,size\n" + BODY.replace("\n", ',5" wide\n'),
    "R row names": '"id" "t" "x"\n"1" "Zoë" 0 1.5\n"2" Zoë 1 -2\n"3" b 0 1234.25\n"4" b 2 7\n',
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "gzip": gzip.compress(CLEAN.encode()),
    "gzip in two members": gzip.compress(b"id,t,x\n") + gzip.compress(BODY.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
    "xz": lzma.compress(CLEAN.encode()),
    "zstd": pa.compress(CLEAN.encode(), "zstd", asbytes=True),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms(save, form):
    assert_same(extract(save(FORMS[form])), extract(save(CLEAN, "clean.csv")))


@pytest.mark.slow
@pytest.mark.parametrize("form", ["UTF-16", "decimal commas", "gzip", "zstd"])
def test_forms_on_standard_input(form):
    assert run("extract", "-", input=FORMS[form]).stdout == run("extract", "-", input=CLEAN).stdout


def values_read(save, cells, delimiter=";", **options):
    rows = "".join(delimiter.join([f"s{i}", "0", f'"{cell}"\n']) for i, cell in enumerate(cells))
    table = extract(save(delimiter.join(["id", "t", "x\n"]) + rows), basepoint=True, **options)
    return list(table.sig__x)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1,234.5", "12,345,678", "1,234"], [1234.5, 12345678, 1234]),
        (["1.234,5", "12.345.678", "1.234", "1.000"], [1234.5, 12345678, 1234, 1000]),
        (["1 234,5", "1\u00a0234", "1\u202f000"], [1234.5, 1234, 1000]),
        (["1'234.5", "12,34,567"], [1234.5, 1234567]),
        (["0,123", "1,234"], [0.123, 1.234]),
        (["1.234", "2.345"], [1.234, 2.345]),
        (["$1,234.50", "-$3", "$-4", "($5.00)"], [1234.5, -3, -4, -5]),
        (["1,5 €", "−2 €"], [1.5, -2]),
        (["12.5%", "3 %"], [12.5, 3]),
        (["−1.5", "(2)", "3-", "+4", " 5 ", "１２"], [-1.5, -2, -3, 4, 5, 12]),
        (["1,5e3", "2E-1", ",5"], [1500, 0.2, 0.5]),
        (["TRUE", "false", "True"], [1, 0, 1]),
    ],
)
def test_numbers(save, cells, expected):
    assert values_read(save, cells) == expected


def test_quoted_thousands_in_a_comma_delimited_file(save):
    assert values_read(save, ["1,234", "999"], ",") == [1234, 999]


@pytest.mark.parametrize(
    ("options", "expected"),
    [({"decimal": ","}, 1.234), ({"decimal": "."}, 1234), ({"thousands": ","}, 1234)],
)
def test_a_flag_settles_an_ambiguous_number(save, options, expected):
    with pytest.raises(SigcliError, match="--decimal"):
        values_read(save, ["1,234"])
    assert values_read(save, ["1,234"], **options) == [expected]


@pytest.mark.parametrize(
    "cell", ["1,2,3", "12 34", "1.5.2", "--1", "(-1)", "1e", "12kg", "0x1p3", "1,5"]
)
def test_near_numbers_are_bad_cells(save, cell):
    with pytest.raises(SigcliError, match=r"line 4.*is not a number"):
        values_read(save, ["1.5", "2.5", cell])


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Müller", "cp1252"),
        ("Северная станция номер один", "cp1251"),
        ("東京の観測所です", "cp932"),
    ],
)
def test_a_guessed_code_page_is_announced(save, name, encoding):
    table, warnings = extract_and_warnings(save(f"id,t,x\n{name},0,1\n".encode(encoding)))
    assert table.id[0] == name
    assert f"read as {encoding}" in warnings


def test_stray_bytes_leave_the_rest_of_a_utf8_file_alone(save):
    table, warnings = extract_and_warnings(save("id,t,x\nZoë,0,1\n".encode() + b"Jos\xe9,0,1\n"))
    assert list(table.id) == ["Zoë", "José"]
    assert "--encoding" in warnings


def test_mixed_currencies_draw_a_warning(save):
    assert "mixes '$', '€'" in extract_and_warnings(save("id,t,x\na,0,$1\na,1,€2\n"))[1]


def test_flags_override_what_is_recognised(save):
    path = save("id,t,x\nignore,0,0\nid:t:x\nŁódź:0:1_000\nŁódź:1:1_002\n".encode("cp1250"))
    table = extract(path, encoding="cp1250", delimiter=":", skip_rows=2, thousands="_")
    assert (table.id[0], table.sig__x[0]) == ("Łódź", 2)


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("t,x,y\n1,2,3,\n2,5,8,\n3,6,20,\n", {}, {"x": 4, "y": 17}),
        ("x\n1,5\n2,7\n3,25\n", {}, {"x": 1.75}),
        ("x\n1,234\n2,500\n3,100\n", {"thousands": ","}, {"x": 1866}),
        ("Close price\n1.5\n2.5\n", {}, {"Close_price": 1}),
        (",x\n2020Q1,NaN\n2020Q2,2\n2020Q3,5\n", {}, {"x": 3}),
        ("#site\tlevel\nc\t.\nc\t2\nc\t5\n", {}, {"level": 3}),
        ("# comment here\n# p q\n1.0e+00 2\n2.0e+00 5\n", {}, {"p": 1, "q": 3}),
        ("Station,Foo\ntime,x\n1,2\n2,5\n", {}, {"x": 3}),
        ("Report, final\nk;v\na;1,5\na;2,5\n", {}, {"v": 1}),
        ('"x","y"\n"a",1,2\n"b",2,5\n', {}, {"x": 1, "y": 3}),
        ("t,x\n1,1\n2,3\n3,4\nSource: a, b, c, d\n", {"bad_rows": "skip"}, {"x": 3}),
        ("t,x\n1,1\n2,3\n3,4,9\n4,4,9\n5,4,9\n", {"bad_rows": "skip"}, {"x": 2}),
        ("t;x\n1;1,5\n2;5\n3;-99,5\n", {"na_values": "-99,5"}, {"x": 3.5}),
        ("t,x\n-999,100\n2,5\n3,7\n", {"na_values": -999, "bad_rows": "skip"}, {"x": 2}),
    ],
)
def test_small_files_that_could_be_taken_two_ways(save, text, options, expected):
    table = extract(save(text), id_from_file=True, depth=1, time_aug="none", **options)
    assert table.filter(like="sig").iloc[0].to_dict() == {
        f"sig__{k}": v for k, v in expected.items()
    }


def test_an_id_may_begin_like_a_comment(save):
    assert list(extract(save("id,t,x\n#1,0,1\n# a note\n#2,0,1\n")).id) == ["#1", "#2"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "flags", "message"),
    [
        (b"", [], "is empty"),
        (BODY, [], "has no header"),
        ("id,t,x\na,0,1,5\na,1,2,5\na,2,3,5\n", [], "line 2: 4 cells where the header has 3"),
        ("a,1\na,2\nb,NA\nb,3\nb,5\n", [], "has no header"),
        ("id,t,x,x\na,0,1,2\n", [], "several columns named 'x'"),
        ("id;t;x;y\na;0;1.234;0,5\n", [], "--decimal"),
        ('id,t,x\na,0,1\n"b,1,2\na,2,3\n', [], "line 3: a cell opens a quote"),
        ('id,t,x\n"a,0,1\na,1,2\n"b,2,3\n', [], "line 2: a cell opens a quote"),
        (b"PK\x03\x04" + bytes(26) + b"[Content_Types].xml", [], "damaged or truncated zip"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", [], "is no workbook, is damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", [], "not delimited text"),
        (FORMS["cp1252"], ["--encoding", "utf-8"], "line 2: the text is not 'utf-8'"),
        (FORMS["gzip"][:-9], [], "truncated gzip"),
        (FORMS["gzip"][:-6] + b"xxxxxx", [], "damaged or truncated gzip"),
        (FORMS["bzip2"][:-9], [], "truncated bzip2"),
        (FORMS["zstd"][:-9], [], "truncated zstd"),
        (",".join(f"c{i}" for i in range(20_001)), [], "more than 20,000 columns"),
        (gzip.compress(b"x" * 1_000_000) * 3000, [], "a line of more than 16 MB"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 45 else "",
)
def test_faults(save, content, flags, message):
    assert message in run("extract", save(content), *flags, code=1).stderr


@pytest.mark.slow
def test_an_endless_line_on_a_pipe_is_refused():
    with open("/dev/zero", "rb") as zeros:
        assert "a line of more than" in run("extract", "-", stdin=zeros, code=1).stderr


@pytest.mark.slow
def test_a_header_alone_gives_a_header_alone():
    done = run("extract", "-", "--depth", 1, input="id,t,x,label\n")
    assert done.stdout == b"id,label,sig__time,sig__x\n"
    assert "warning: The input has no rows" in done.stderr


@pytest.mark.slow
def test_a_row_longer_than_a_block(save):
    note = '"' + "long\n" * 2_000_000 + '"'
    done = run("extract", save(f"id,t,x,note\na,0,1,\na,1,2,{note}\na,2,5,\n"))
    assert table_of(done).sig__x[0] == 4


def test_a_header_is_found_by_its_first_columns_and_names_them_all(save):
    names = [f"x{number}" for number in range(6000)]
    rows = (f"a,{t}," + ",".join([str(t * t)] * 6000) for t in range(4))
    text = "\n".join(["A title", ",".join(["id", "t", *names]), *rows])
    assert extract(save(text), words="x5999").sig__x5999.item() == 9


def test_the_most_lines_above_a_header(save):
    def text(titles):
        return "".join(f"Note {line}\n" for line in range(titles)) + "id,t,x\na,0,1\na,1,4\n"

    assert extract(save(text(298)), words="x").sig__x.item() == 3
    with pytest.raises(SigcliError):
        extract(save(text(299)), words="x")
