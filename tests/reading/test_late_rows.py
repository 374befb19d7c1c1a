"""What appears late in a file counts as much as its first rows."""

import pytest
from support import assert_same, extract, run, table_of

from sigcli import SigcliError


def rows(cells, count=40):
    return "".join(f"a{i};{cells}\n" for i in range(count))


LATE = {
    "decimal": ("id;t;x\n", "0;1", "z;0.5;2.5\n"),
    "decimal comma": ("id;t;x\n", "0;1", "z;0;2,5\n"),
    "proof of thousands points": ("id;t;x\n", "0;1.234", "z;0;1.234,5\n"),
    "proof of thousands commas": ("id;t;x\n", "0;1,234", "z;0;1,234.5\n"),
    "thousands among decimal commas": ("id;t;x\n", "0;1,5", "z;0;1.234,5\n"),
    "gap among decimal commas": ("id;t;x\n", "0;1,5", "z;0;NA\nz;1;1,234\nz;2;-1,5e3\n"),
    "points beside decimal commas": ("id;t;x;y\n", "0;1,5;2", "z;0;1,5;2.25\n"),
    "day above 12": ("id;t;x\n", "01/02/2024;1", "z;13/02/2024;1\n"),
    "month-first day": ("id;t;x\n", "01/02/2024;1", "z;02/13/2024;1\n"),
    "clock": ("id;t;x\n", "2024-01-02;1", "z;2024-01-02 10:00;1\n"),
    "nanoseconds": ("id;t;x\n", "2024-01-02 10:00:00;1", "z;2024-01-02 10:00:00.000000001;1\n"),
    "value in a blank column": ("id;t;x;y\n", "0;1;", "z;0;1;2\n"),
    "value in the only channel": ("id;t;x\n", "0;", "z;0;2\n"),
    "words in a column of numbers": ("id;t;x;note\n", "0;1;7", rows("1;1;fine", 99)),
    "text in a kept column": ("id;t;x;label\n", "0;1;7", "z;0;1;007\n"),
    "byte that is not UTF-8": ("id;t;x\n", "0;1", "Zoë;0;1\n"),
    "quoted line end": ("id;t;x\n", "0;1", '"z' + "\n" * 200 + '";0;1\n'),
}


@pytest.mark.parametrize("what", LATE)
@pytest.mark.parametrize("threads", [1, 2])
def test_a_late_first(save, request, what, threads):
    header, usual, late = LATE[what]
    path = save((header + rows(usual) + late).encode("cp1252"))
    options = {"basepoint": True, "expanding": True, "depth": 1, "threads": threads}
    at_once = extract(path, **options)
    request.getfixturevalue("small_blocks")
    assert_same(extract(path, **options), at_once)


def test_numbers_that_outgrow_early_words_are_a_channel_with_bad_cells(save, small_blocks):
    with pytest.raises(SigcliError, match=r"line 2.*'soon' is not a number"):
        extract(save("id;t;x;y\n" + rows("0;1;soon") + rows("1;1;5", 99)))


def test_a_late_decimal_comma_in_an_unused_column_makes_a_number_ambiguous(save, small_blocks):
    with pytest.raises(SigcliError, match="--decimal"):
        extract(save("id;t;x;y\n" + rows("0;1.234;1") + "z;0;1;2,5\n"), channels="x")


def test_late_hexadecimal_is_no_number(save, small_blocks):
    with pytest.raises(SigcliError, match="'0x10' is not a number"):
        extract(save("id;t;x\n" + rows("0;1") + "z;0;0x10\n"))


def test_a_late_kind(save, small_blocks):
    table = extract(save("id;t;k;v\n" + rows("0;p;1") + "z;0;a;1\n"), kind="k", depth=1)
    assert list(table) == ["id", "sig__time", "sig__a", "sig__p"]


def test_line_numbers_count_every_line_of_every_block(save, small_blocks):
    text = "Title\n\nid;t;x\n" + rows("0;1") + '"two\nlines";0;1\n\n' + rows("1;1") + "z;0;oops\n"
    with pytest.raises(SigcliError, match="line 87,"):
        extract(save(text.replace("\n", "\r\n")))


@pytest.mark.slow
def test_everything_late_at_once_on_standard_input():
    text = (
        "id;t;x;y\n"
        + "a;01/02/2024;1.000;\n" * 500_000
        + "a;13/02/2024;1.000,5;2\né;13/02/2024;1;1\n"
    )
    done = run(
        "extract",
        "-",
        "--time-aug",
        "elapsed",
        "--time-unit",
        "d",
        "--depth",
        1,
        input=text.encode("cp1252"),
    )
    assert table_of(done).to_numpy().tolist() == [["a", 12, 0.5, 0], ["é", 0, 0, 0]]


@pytest.mark.parametrize("grouped", [False, True])
@pytest.mark.parametrize(
    ("options", "column"),
    [
        ({"kind": "k", "block": 'name="a", channels="late"'}, "a_sig__late"),
        ({"kind": "k", "groups": "early+late"}, "sig__early__late"),
        ({"kind": "k", "words": "late"}, "sig__late"),
        ({"events": "e", "words": "e_up"}, "sig__e_up"),
        ({"events": "e", "groups": "e"}, "sig__e_up"),
        ({"events": "e", "exclude": "x", "time_aug": "none"}, "sig__e_up"),
        ({"events": "e", "exclude": "x", "pool": 3}, "sig_w3_max__e_up"),
    ],
)
def test_options_may_name_a_kind_or_event_that_comes_late(
    save, small_blocks, options, column, grouped
):
    early = "".join(f"a,{t},early,,1\n" for t in range(40))
    source = save(f"id,t,k,e,x\n{early}a,40,late,up,2\n")
    assert column in extract(source, **options, grouped=grouped)


def test_a_kind_that_never_comes_is_refused_with_all_that_do(save, small_blocks):
    early = "".join(f"a,{t},early,1\n" for t in range(40))
    with pytest.raises(SigcliError, match="The channels are 'early', 'late'"):
        extract(save(f"id,t,k,x\n{early}a,40,late,2\n"), kind="k", groups="never")
