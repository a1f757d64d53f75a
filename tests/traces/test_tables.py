import codecs
import gzip
import unicodedata

import pytest
import zstandard

from vodring.errors import InputError
from vodring.model.catalog import Catalog, Video

CLEAN = "time,video,size,proxy,watched\n0,Amélie,1500000,1,0.5\n1.5,b,2000,2,0.25\n1000.125,Amélie,1500000,2,1\n"
RESULT = (
    [0, 1.5, 1000.125],
    ["Amélie", "b", "Amélie"],
    [1_500_000, 2000, 1_500_000],
    ["proxy-1-1", "proxy-1-2", "proxy-1-2"],
    [750_000, 500, 1_500_000],
)
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
RAW = CLEAN.encode()

SAVED_AS = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": CLEAN.encode("cp1252"),
    "one stray byte": RAW.replace("é".encode(), b"\xe9", 1),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": EUROPEAN,
    "thousands points": EUROPEAN.replace("1500000", "1.500.000").replace("2000", "2.000").replace("1000,", "1.000,"),
    "thousands spaces": EUROPEAN.replace("1500000", "1\xa0500\xa0000").encode("cp1252"),
    "thousands commas": CLEAN.replace("1500000", '"1,500,000"').replace("2000", '"2,000"'),
    "sep line": "sep=;\n" + EUROPEAN,
    "title": 'Video views over time, "March\n\n' + CLEAN,
    "blank rows": CLEAN.replace("\n", "\n\n  \n,,,,\n"),
    "letter case": CLEAN.replace("time,video,size", " TIME ,Video,Size"),
    "commented header": "# " + CLEAN,
    "spaces": CLEAN.replace(",", "  "),
    "spaces after commas": CLEAN.replace(",", ", "),
    "trailing separator": CLEAN.replace("\n", ",\n"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "units row": CLEAN.replace("watched\n", "watched\ns,,bytes,,share\n"),
    "totals row": CLEAN + "Total,3,3002000,,\n",
    "other names": CLEAN.replace("time,video,size,proxy", "Timestamp,movieId,file_size,edge"),
    "units in cells": CLEAN.replace("1500000", "1.5 MB").replace("0.25", "25%").replace("1.5,b", "1500ms,b"),
    "urls": CLEAN.replace("Amélie", "https://example.com/videos/Am%C3%A9lie?t=1"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "zstd": zstandard.compress(RAW),
    "zstd in two frames": zstandard.compress(RAW[:40]) + zstandard.compress(RAW[40:]),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_files_as_people_save_them_give_the_same_views(replay, form):
    assert replay(SAVED_AS[form]).result == RESULT


def test_a_clean_file_gives_no_warning(replay):
    assert replay(CLEAN).audience.warnings == []


def column(name, *cells):
    if name == "time":
        return "time;video\n" + "".join(f"{cell};a\n" for cell in cells)
    return f"time;video;{name}\n" + "".join(f"{n};v{n};{cell}\n" for n, cell in enumerate(cells))


@pytest.mark.parametrize(
    "cells",
    [
        ("1710275400", "1710325830"),
        ("1710275400000", "1710325830000"),
        ("1710275400000000", "1710325830000000"),
        ("1710275400000000000", "1710325830000000000"),
        ("1710275400", "1710325830000"),
        ("1710275400", "2024-03-13 10:30:30"),
        ("2024-03-12T20:30:00Z", "2024-03-13T12:30:30+02:00"),
        ("2024-03-12 21:30:00 CET", "2024-03-13 10:30:30.000 UTC"),
        ("2024-03-12T20:30:00Z", " 2024-03-13T05:30:30-0500"),
        ("12/03/2024 20:30", "13/03/2024 10:30:30"),
        ("3/12/24 8:30 PM", "3/13/24 10:30:30 a.m."),
        ("12.03.2024, 20:30:00", "13.03.2024, 10:30:30"),
        ("2024/03/12 20:30", "2024/03/13 10:30:30"),
        ("12 Mar 2024 20:30", "March 13, 2024 10:30:30"),
        ("Tue Mar 12 20:30:00 UTC 2024", "Wed, 13 Mar 2024 10:30:30 GMT"),
        ("12/Mar/2024:21:30:00 +0100", "13/Mar/2024:10:30:30 +0000"),
        ("20240312203000", "20240313103030"),
        ("0:00:00", "14:00:30"),
    ],
)
def test_spellings_of_time(replay, cells):
    assert replay(column("time", *cells)).times == [0, 50430]


def test_date_and_time_in_two_columns(replay):
    assert replay("Date,Time,Video\n2024-03-12,23:59:00,a\n2024-03-13,00:01:00,b\n").times == [0, 120]


def test_units_in_column_names(replay):
    replayed = replay("time_ms,video,Size (MB),watchedPercent\n0,a,1.5,1\n250,b,2,50\n")
    assert (replayed.times, replayed.sizes, replayed.watched) == (
        [0, 0.25],
        [1_500_000, 2_000_000],
        [15_000, 1_000_000],
    )


@pytest.mark.parametrize(
    ("content", "setting", "answers", "field"),
    [
        (column("time", "01/02/2024", "02/02/2024"), "date_order", {"day-first": 86400, "month-first": 31 * 86400}, 0),
        (column("time", "0", "1.234"), "decimal", {".": 1.234, ",": 1234}, 0),
        (column("time", "45000", "45000.5"), "time_unit", {"d": 43200, "s": 0.5}, 0),
        (column("time", "10:00", "10:30"), "time_unit", {"min": 1800, "s": 30}, 0),
        (column("time", "0", "200000000000"), "time_unit", {"us": 200_000, "ns": 200}, 0),
        (column("watched", "1", "50"), "watched_unit", {"%": 787_500_000, "s": 50 * 437_500, "bytes": 50}, 4),
        (column("watched", "0:10", "0:30"), "watched_unit", {"s": 30 * 437_500, "min": 787_500_000}, 4),
    ],
)
def test_ambiguity_names_the_setting_that_settles_it(replay, content, setting, answers, field):
    with pytest.raises(InputError, match=rf"trace: line \d: .*set workload\.{setting}"):
        replay(content)
    for answer, value in answers.items():
        assert replay(content, **{setting: answer}).result[field][-1] == value


def test_a_row_far_down_settles_the_rows_above(replay):
    assert replay(column("time", *["1,500"] * 3000, "2,5")).times[-1] == 1
    with pytest.raises(InputError, match="written both ways"):
        replay(column("time", "13/01/2024", "01/13/2024", "01/02/2024"))


def test_watched_may_mix_shares_and_durations(replay):
    replayed = replay(column("watched", "0.5", "10 %", "90s", "0:01:00", "2h", "0", "n/a"), {"catalog.bitrate": "1B/s"})
    assert replayed.watched == [1800, 360, 90, 60, 3600, 1, 3600]
    assert replayed.warned("more than the whole") == "line 6 (1 in all)"
    assert replayed.warned("nothing was watched") == "line 7 (1 in all)"
    assert replayed.warned("workload.watch decides") == "line 8 (1 in all)"


def test_a_code_page_is_asked_for_where_it_matters(replay):
    content, catalog = "time,video\n0,Łódź\n1,a\n".encode("cp1250"), Catalog([Video("Łódź", 9, 1), Video("a", 9, 1)])
    assert replay(content).warned("workload.encoding") == "line 2 (1 in all)"
    with pytest.raises(InputError, match=r"line 2: .*workload\.encoding"):
        replay(content, catalog=catalog)
    assert replay(content, catalog=catalog, encoding="cp1250").ids == ["Łódź", "a"]


def test_a_cyrillic_code_page_is_recognised(replay):
    titles = ["Долгая дорога домой", "Зимний вечер в деревне", "Последний поезд на север"]
    content = "time,video\n" + "".join(f"{n},{title}\n" for n, title in enumerate(titles))
    assert replay(content.encode("cp1251")).ids == titles


def test_columns_can_be_named_or_turned_off(replay):
    content = "When,What,video,size\n0,a,x,large\n5,b,y,small\n"
    replayed = replay(content, columns={"time": "when", "video": "What", "size": ""})
    assert (replayed.times, replayed.ids, replayed.audience.warnings) == ([0, 5], ["a", "b"], [])


def test_whole_ids_lose_a_spreadsheets_formatting(replay):
    assert replay("time,video\n0,12.0\n1,12\n2,007\n3,1\xa0200\n").ids == ["12", "12", "007", "1200"]


def test_every_skipped_row_is_counted(replay):
    replayed = replay('Title\ntime,video\n0,a\nsoon,b\n1,\n2,Me, Myself\n,c\n3,"two\nlines"\n4,d\nTotal,6\n')
    assert replayed.ids == ["a", "two\nlines", "d"]
    assert replayed.warned("above the header") == "line 1 (1 in all)"
    assert replayed.warned("time is empty or unreadable") == "line 4 and 1 more (2 in all)"
    assert replayed.warned("no video is named") == "line 5 (1 in all)"
    assert replayed.warned("more fields") == "line 6 (1 in all)"
    assert replayed.warned("several lines") == "line 8 (1 in all)"
    assert replayed.warned("totals") == "line 11 (1 in all)"


def test_line_numbers_hold_far_into_a_file(replay):
    replayed = replay('time,video\n0,"two\nlines"\n' + "1,abcdefghij\n" * 5000 + "soon,b\n")
    assert replayed.warned("unreadable") == "line 5004 (1 in all)"


REFUSED = {
    "is empty": "",
    "only blank lines": "\n \n",
    "no view below the header": "time,video\n",
    'no video column among "time", "thing".*workload.columns': "time,thing\n1,2\n",
    "add a header": "1,2\n3,4\n",
    '"movie" and "item" could each.*workload.columns.video': "time,movie,item\n1,2,3\n",
    "line 2: most of the column.*is not times": "time,video\nMar 1,a\n31/02/2024,b\n",
    "line 3: a quote.*never closed": 'time,video\n1,a\n2,"b\n3,c\n',
    "line 2: a quote": 'time,video\n2,"b\n' + "3,c\n" * 40_000,
    "line 2: the size 1.5 is not a whole number": "time,video,size\n1,a,1.5\n",
    "line 3: longer than the limit": gzip.compress(b"time,video\n1,a\n" + b"x" * 10**7),
    "line 1: longer than the limit": zstandard.compress(b"x" * 10**7),
    "cut short.*end-of-stream": gzip.compress(RAW)[:-12],
    "cut short.*inside a frame": zstandard.compress(RAW)[:-3],
    "not all utf-16": CLEAN.encode("utf-16")[:-1],
    "save the sheet as CSV": b"PK\x03\x04rest",
    "neither text nor oracleGeneral": bytes(range(32)) * 9,
    "id is longer than 1024": "time,video\n1," + "x" * 1025,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_cannot_be_read_is_refused_with_its_cause(replay, message):
    with pytest.raises(InputError, match=f"trace: .*{message}"):
        replay(REFUSED[message])


@pytest.mark.parametrize(
    ("workload", "message"),
    [
        ({"encoding": "klingon"}, "workload.encoding"),
        ({"encoding": "hex"}, "workload.encoding"),
        ({"encoding": "ascii"}, "not all ascii"),
        ({"columns": {"size": "length"}}, 'no column is called "length"'),
        ({"trace": "missing.csv"}, "missing.csv: cannot read it"),
        ({"trace": "/dev/null"}, "not a plain file"),
        ({"trace_format": "access-log"}, "not in the common or the combined log format"),
        ({"trace_format": "oracle-general"}, "this is text"),
        ({"warmup": 3}, "workload.warmup"),
    ],
)
def test_settings_that_do_not_fit_the_file(replay, workload, message):
    with pytest.raises(InputError, match=message):
        replay(CLEAN, **workload)


def test_the_row_limit(replay, monkeypatch):
    monkeypatch.setattr("vodring_loadgen.traces.repairs.MAX_ROWS", 2)
    with pytest.raises(InputError, match="2 rows at most"):
        replay(CLEAN)
