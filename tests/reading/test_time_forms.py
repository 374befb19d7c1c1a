import pandas as pd
import pytest
from support import extract, extract_and_warnings

from sigcli import SigcliError


def times_read(save, cells, **options):
    """One series for each cell, so that they come out in the same order."""
    text = "id;t;x\n" + "".join(f"s{i};{cell};1\n" for i, cell in enumerate(cells))
    return list(extract(save(text), expanding=True, depth=1, **options).t)


@pytest.mark.parametrize(
    "forms",
    [
        {
            "2024-02-29": "2024-02-29",
            "2024-03-01 10:20": "2024-03-01 10:20",
            "2024-03-01T10:20:30.5": "2024-03-01 10:20:30.5",
        },
        {"2024-01-01 00:00:00.123456789": "2024-01-01 00:00:00.123456789"},
        {
            "2024-03-31T01:00:00+01:00": "2024-03-31 00:00Z",
            "2024-03-31T03:00:00+0200": "2024-03-31 01:00Z",
            "2024-03-31T02:00:00Z": "2024-03-31 02:00Z",
        },
        {
            "2024-01-01 12:00 -03:30": "2024-01-01 15:30Z",
            "2024-01-01 12:00:00 UTC": "2024-01-01 12:00Z",
            "2024-01-01 12:00:00+05": "2024-01-01 07:00Z",
        },
        {
            "2024/1/5": "2024-01-05",
            "2024.01.06": "2024-01-06",
            "20240107T101500": "2024-01-07 10:15",
        },
        {
            "Jan 1 2000": "2000-01-01",
            "September 3rd, 2001": "2001-09-03",
            "24-Apr-19": "2019-04-24",
            "1 SEPT. 1999": "1999-09-01",
            "05MAR2020": "2020-03-05",
        },
        {"Tue, 02 Jan 2024 10:00:00 GMT": "2024-01-02 10:00Z"},
        {"01/02/2024": "2024-02-01", "13/02/2024": "2024-02-13"},
        {"1/2/2024": "2024-01-02", "2/13/2024 0:05": "2024-02-13 00:05"},
        {"31.12.68": "2068-12-31", "01.02.69": "1969-02-01"},
        {"01/01/2024": "2024-01-01", "02/02/2024": "2024-02-02"},
        {
            "2003-06": "2003-06-01",
            "Jul 2003": "2003-07-01",
            "08/2003": "2003-08-01",
            "Sep-03": "2003-09-01",
            "2003M10": "2003-10-01",
        },
        {"1998 Q1": "1998-01-01", "1998Q2": "1998-04-01", "Q4 1998": "1998-10-01"},
        {
            "1/13/2024 12:30 AM": "2024-01-13 00:30",
            "1/13/2024 12:30:15 pm": "2024-01-13 12:30:15",
            "1/13/2024 3 p.m.": "2024-01-13 15:00",
        },
        {"1500-01-01": "1500-01-01", "9999-12-31 10:00": "9999-12-31 10:00"},
    ],
    ids=lambda forms: next(iter(forms)),
)
def test_dates(save, forms):
    assert times_read(save, forms) == [pd.Timestamp(time) for time in forms.values()]


def test_clock_times(save):
    got = times_read(save, ["09:30", "9:30:01.25", "1:15 PM", "3 pm"])
    assert list(map(str, got)) == ["09:30:00", "09:30:01.250000", "13:15:00", "15:00:00"]


def test_epoch_integers_lose_nothing(save):
    assert times_read(save, [1700000000000000001, 1700000000000000002]) == [
        1700000000000000001,
        1700000000000000002,
    ]


@pytest.mark.parametrize(
    ("time_format", "cell", "expected"),
    [
        ("day-first", "01/02/2024", "2024-02-01"),
        ("month-first", "01/02/2024", "2024-01-02"),
        ("%m/%d/%Y", "01/02/2024", "2024-01-02"),
        ("%y/%m/%d %I:%M%p", "24/02/01 3:04PM", "2024-02-01 15:04"),
        ("%Y%m%d", "20240201", "2024-02-01"),
        ("%d%m%Y", "1022020", "2020-02-01"),
        ("%Y day %j", "2024 day 060", "2024-02-29"),
        ("%F %T.%f%z", "2024-02-01 10:00:00.25+0100", "2024-02-01 09:00:00.25Z"),
    ],
)
def test_time_format(save, time_format, cell, expected):
    assert times_read(save, [cell], time_format=time_format) == [pd.Timestamp(expected)]


@pytest.mark.parametrize("options", [{}, {"time_format": "%d.%m.%Y %H:%M"}])
def test_a_date_and_a_clock_column(save, options):
    path = save("id,day,clock,x\na,14.01.2024,00:30,5\na,13.01.2024,23:00,1\n")
    table = extract(path, time="day,clock", time_aug="elapsed", time_unit="min", **options)
    assert (table.sig__time[0], table.sig__x[0]) == (90, 4)


@pytest.mark.parametrize(
    ("cells", "options", "message"),
    [
        (["01/02/2024", "03/02/2024"], {}, "both day-first and month-first.*--time-format"),
        (["27.02.2023", "30.02.2023"], {}, "line 3.*'30.02.2023' is not a valid time"),
        (["2023-02-28", "2023-02-29"], {}, "'2023-02-29' is not a valid time"),
        (["30/02/2023"], {"time_format": "%d/%m/%Y"}, "'30/02/2023' is not a valid time"),
        (["13/01/2024", "14/01/2024", "01/15/2024"], {}, "'01/15/2024' is not a valid time"),
        (["2024-01-01 10:00", "2024-01-01 25:00"], {}, "is not a valid time"),
        (["2024-01-01 10:00", "2024-01-01 10:00 EST"], {}, "is not a valid time"),
        (["2024-01-01", "2024-01-02", "17"], {}, "'17' is not a valid time"),
        (["2024-01-01"], {"time_format": "%Y %Q"}, "does not know '%Q'"),
    ],
)
def test_faults(save, cells, options, message):
    with pytest.raises(SigcliError, match=message):
        times_read(save, cells, **options)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,t,x\na,2024-01-01 10:00Z,1\na,2024-01-01 11:00,2\n", "taken as UTC"),
        ("id,date,x\na,24-01-30,1\na,24-01-31,2\n", "taken for the year"),
        ("id,date,x\na,20240131,1\na,20240201,2\n", "--time-format %Y%m%d"),
        ("id,date,clock,x\na,2024-01-31,10:00,1\n", "--time 'date,clock'"),
    ],
)
def test_doubtful_times_draw_a_warning(save, text, message):
    assert message in extract_and_warnings(save(text))[1]


@pytest.mark.parametrize(
    ("rows", "options", "seconds"),
    [
        ("t\n00:30\n47:15", {}, 168_300),
        ("t\n00:30\n100:00:01", {}, 358_201),
        ("t\n-1 days +23:00:00\n1 days 01:00:00\n2 days", {}, 176_400),
        ("d,c\n2020-01-13,23:00\n2020-01-13,24:00", {"time": "d,c"}, 3600),
        ("y,m\n2023,12\n2024,1", {"time": "y,m"}, 31 * 86_400),
        ("y,m,d,h\n2020,12,31,22\n2021,1,1,1", {"time": "y,m,d,h"}, 10_800),
        ("t\n1700000000.25\n1700000001", {"time_format": "epoch-s"}, 0.75),
        ("t\n1700000000000\n1700000060000", {"time_format": "epoch-ms"}, 60),
        ("t\n1700000000000000000\n1700000000000000001", {"time_format": "epoch-ns"}, 1e-9),
        ("t\n45304\n45305.333333333", {"time_format": "excel"}, 115_200),
        ("t\n1012020\n13012020", {"time_format": "%d%m%Y"}, 12 * 86_400),
    ],
)
def test_elapsed_counted_and_split_times(save, rows, options, seconds):
    head, *lines = rows.splitlines()
    path = save("\n".join([f"id,x,{head}", *(f"a,1,{line}" for line in lines)]))
    assert extract(path, time_aug="elapsed", words="time", **options).sig__time[0] == seconds


def test_excel_days_and_epochs_begin_on_the_right_day(save):
    for time_format, number in {"excel": 45292, "epoch-s": 1704067200}.items():
        table = extract(save(f"id,t,x\na,{number},1\n"), time_format=time_format, expanding=True)
        assert str(table.t[0]).startswith("2024-01-01 00:00:00")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("t\na,1,2010", {"time_format": "%Y%m"}, "'2010' is not a valid time"),
        ("t\na,1,1700000000000", {"time_format": "epoch-s"}, "not a valid time"),
        ("t\na,1,2024-03-09 12:00:00 EST", {}, "time zones"),
        ("y,m,d\na,1,2023,2,29", {"time": "y,m,d"}, "'29' is not a valid day"),
    ],
)
def test_times_that_are_none(save, text, options, message):
    with pytest.raises(SigcliError, match=message):
        extract(save(f"id,x,{text}\n"), **options)
