"""Containers, encodings, sheets, limits and files that were cut off."""

import gzip
import io
import zipfile
from datetime import date

import pandas as pd
import pytest
import xlsxwriter

from macrofan.data.readers import MAX_BYTES, ReadOptions, grid, preview_bytes, read_bytes
from macrofan.data.revisions import compare
from macrofan.errors import InputError

TEXT = "date,a\n2020Q1,1.5\n2020Q2,2.5\n"
ROWS = [["date", "a"], [date(2020, 1, 1), 1.5], [date(2020, 4, 1), 2.5]]
EXPECTED = [["a", "2020Q1", 1.5], ["a", "2020Q2", 2.5]]


def rows_of(content, **options):
    return read_bytes(content, ReadOptions(**options)).data.to_frame().to_numpy().tolist()


def workbook(sheets, hidden=(), stray=None, **settings):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd", **settings}) as book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
            if name in hidden:
                sheet.hide()
        if stray:
            sheet.write(stray, 1)
    return file.getvalue()


def zipped(members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(repeats=1):
    def cell(value):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, key = ("date", "date-value") if isinstance(value, date) else ("float", "value")
        return f'<table:table-cell office:value-type="{kind}" office:{key}="{value}"></table:table-cell>'

    opening = f'<table:table-row table:number-rows-repeated="{repeats}">'
    rows = "".join(opening + "".join(map(cell, row)) + "</table:table-row>" for row in ROWS)
    content = f'<office:spreadsheet><table:table table:name="Data">{rows}</table:table></office:spreadsheet>'
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<manifest/>", "content.xml": content})


def parquet():
    return pd.DataFrame({"a": [1.5, 2.5]}, pd.period_range("2020Q1", periods=2, freq="Q")).to_parquet()


FILES = {
    "UTF-8 with a mark": lambda: TEXT.encode("utf-8-sig"),
    "UTF-16": lambda: TEXT.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": lambda: TEXT.encode("utf-16-le"),
    "old Mac line ends": lambda: TEXT.replace("\n", "\r").encode(),
    "a declared delimiter": lambda: ("sep=|\n" + TEXT.replace(",", "|")).encode(),
    "gzip": lambda: gzip.compress(TEXT.encode()),
    "zip": lambda: zipped({"about.txt": "Read me", "data.csv": TEXT}),
    "xlsx": lambda: workbook({"Cover": [["Updated", date(2024, 1, 5), 3]], "Data": ROWS}),
    "xlsx from an old Mac": lambda: workbook({"Data": ROWS}, date_1904=True),
    "xlsx with a hidden copy": lambda: workbook({"Data": ROWS, "Old": ROWS}, hidden=["Old"]),
    "ods": ods,
    "Parquet": parquet,
}


@pytest.mark.parametrize("kind", FILES)
def test_format_is_told_by_content(kind):
    assert rows_of(FILES[kind]()) == EXPECTED


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        ("Veränderung in €", "cp1252"),
        ("Potraživanja od kućanstava", "cp1250"),
        ("Ακαθάριστο εγχώριο προϊόν σε τρέχουσες τιμές", "cp1253"),
        ("Валовой внутренний продукт в текущих ценах", "cp1251"),
        ("国内総生産の季節調整系列について", "cp932"),
    ],
)
def test_code_pages_are_guessed_aloud(name, encoding):
    content = TEXT.replace(",a", f",{name}").encode(encoding)
    reading = read_bytes(content)
    assert reading.data.series[0].name == name
    assert "--encoding" in reading.notes[0]
    assert read_bytes(content, ReadOptions(encoding=encoding)).notes == []


def test_sheets_with_different_series_are_read_together():
    other = [["year", "b"], [2019, 1], [2020, 2]]
    assert rows_of(workbook({"Quarterly": ROWS, "Annual": other})) == [*EXPECTED, ["b", "2019", 1], ["b", "2020", 2]]


@pytest.mark.parametrize("other", [ROWS, [["year", "b"], [2019, 1], [2020, "soon"]]])
def test_a_rival_or_faulty_sheet_is_not_passed_over(other):
    content = workbook({"One": ROWS, "Two": other})
    with pytest.raises(InputError, match="'One', 'Two'") as raised:
        read_bytes(content)
    assert raised.value.location == ("sheet",)
    assert rows_of(content, sheet="one") == EXPECTED


def test_the_preview_survives_a_wrong_option():
    content, options = workbook({"Cover": [["Title"]], "Data": ROWS}), ReadOptions(sheet="Dta")
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        read_bytes(content, options)
    preview = preview_bytes(content, options)
    assert (preview.sheets, preview.sheet, preview.cells[1]) == (["Cover", "Data"], "Data", ["2020-01-01", "1.5"])


def test_stored_numbers_are_not_subject_to_the_decimal_mark():
    content = workbook({"Data": [["year", "a"], [2019, 1.234], [2020, "2,5"]]})
    assert [row[2] for row in rows_of(content)] == [1.234, 2.5]


@pytest.mark.parametrize(
    ("content", "option"), [(TEXT.encode(), {"sheet": "x"}), (ods(), {"delimiter": "tab"})], ids=["sheet", "delimiter"]
)
def test_an_option_that_cannot_apply_is_refused(content, option):
    with pytest.raises(InputError, match="Leave out") as raised:
        rows_of(content, **option)
    assert raised.value.location == tuple(option)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"<!DOCTYPE html><p>Not found</p>", "web page"),
        (b"%PDF-1.7 ...", "PDF"),
        (TEXT.encode() + bytes(30), "half written"),
        (b'date,a\n2020,"1\n2021,2\n', "Row 2 has a quotation mark"),
        (b'{"a": {"2020": 1, "2020": 2}}', "two different values"),
        (b"[" * 100_000, "JSON"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged"),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_unusable_files(content, message):
    with pytest.raises(InputError, match=message):
        read_bytes(content)


def test_limits(monkeypatch):
    for content in (
        workbook({"Data": ROWS}, stray="XFD1048576"),
        ods(10**9),
        b"1," * 6_000_000,
        b"1," * 3000 + b"\n1" * 3000,
    ):
        with pytest.raises(InputError, match="limit is 5,000,000"):
            read_bytes(content)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_bytes(bytes(MAX_BYTES + 1))
    monkeypatch.setattr(grid, "MAX_UNZIPPED_BYTES", 2**20)
    for content in (zipped({"a.csv": bytes(2**21)}), gzip.compress(bytes(2**21))):
        with pytest.raises(InputError, match="unzips to more"):
            read_bytes(content)


@pytest.mark.parametrize("kind", ["gzip", "zip", "xlsx", "ods", "Parquet"])
def test_a_cut_container_is_refused(kind):
    content = FILES[kind]()
    for length in (len(content) // 2, len(content) - 5):
        with pytest.raises(InputError, match="cut off"):
            read_bytes(content[:length])


@pytest.mark.parametrize("row", ["{}-01-01,12.125,130.250\n", '"{}-01-01","12.125","130.250"\n', "GR,{},130.250\n"])
def test_text_cut_anywhere_never_gives_a_wrong_value_unannounced(row):
    header = "geo,year,value\n" if row.startswith("GR") else "date,a,b\n"
    content = (header + "".join(row.format(year) for year in range(2000, 2012))).encode()
    whole = read_bytes(content).data
    for length in range(len(content) - 2 * len(row), len(content)):
        try:
            reading = read_bytes(content[:length])
        except InputError:
            continue
        changes = compare(whole, reading.data)
        assert reading.cut_short or not (changes.revised_count or changes.new_count or changes.added)
    assert not read_bytes(content[:-1]).cut_short
