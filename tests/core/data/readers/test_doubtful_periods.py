"""Layouts in which periods could be taken for others, and remedies that could lead astray."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from babel import Locale

import macrofan
from macrofan.errors import InputError
from tests.core.data.readers.layouts import MONTHS
from tests.core.data.readers.test_layouts import contents, read

CASES = Path(__file__).parent / "cases"
EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("file", EXPECTED)
def test_case(file):
    found = {
        name: {"first": list(rows.iloc[0, 1:]), "last": list(rows.iloc[-1, 1:]), "count": len(rows)}
        for name, rows in macrofan.read(CASES / file).groupby("series")
    }
    for name, expected in EXPECTED[file].items():
        assert expected in (found.values() if name == "*" else [found[name]])


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(("codes", "start"), [("20193 20194 20201 20202", "2019Q3"), ("2016 2017 2018 2019", "2016")])
def test_haver(codes, start, dated):
    codes = codes.split()
    days = pd.period_range(start, periods=4, freq=pd.Period(start).freq).strftime("%Y-%m-%d")
    rows = [[f"{codes[0]} {codes[-1]}", ".excel_last", "GDPH@USECON", "yryr%(PCU@USECON)"]]
    rows += [[".DESC", "", "Output", "Prices"], [".T1", "", "19471", "19211"], [".MAG", "", "9", "0"]]
    rows += [[code, day, "1.5", "2.5"] for code, day in zip(codes, days, strict=True)]
    series = read("".join(",".join(row if dated else row[:1] + row[2:]) + "\n" for row in rows)).data.series
    found = [(each.name, each.label, str(each.start), len(each.values)) for each in series]
    assert found == [("GDPH@USECON", "Output", start, 4), ("yryr%(PCU@USECON)", "Prices", start, 4)]


def table(heading, labels):
    return f"{heading},a\n" + "".join(f"{label},{at + 0.5}\n" for at, label in enumerate(labels))


def by_year(headings, years=3, step=1.0):
    rows = [
        [2016 + year, *(0.5 + step * (year * len(headings) + at) for at in range(len(headings)))]
        for year in range(years)
    ]
    return "".join(",".join(map(str, row)) + "\n" for row in [["Year", *headings], *rows])


LANGUAGES = "ar bg cs da de el en es et fi fr ga hi hr hu id it ja ko lt lv mt nl pl pt ro ru sk sl sv tr zh"


@pytest.mark.parametrize("language", LANGUAGES.split())
def test_months_and_quarters_of_the_g20_and_the_eu(language):
    locale = Locale.parse(language)
    for names, start in ((locale.months, "2019-01"), (locale.quarters, "2019Q1")):
        for context, width in (("format", "abbreviated"), ("format", "wide"), ("stand-alone", "wide")):
            labels = [f"{name} 2019" for _, name in sorted(names[context][width].items())]
            assert contents(read(table("date", labels))) == {"a": [start, *(at + 0.5 for at in range(len(labels)))]}


@pytest.mark.parametrize(
    ("labels", "start"),
    [
        ("2019年第三季度|2019年第四季度|2020年第一季度", "2019Q3"),
        ("2019年7-9月期|2019年10~12月|2020年1月-3月", "2019Q3"),
        ("2019년 3분기|2019년 4/4분기|2020 1/4", "2019Q3"),
        ("平成31年4月|令和元年5月|令和元年6月", "2019-04"),
        ("民國108年十一月|民國108年十二月|民國109年一月", "2019-11"),
        ("2.0195e+03|2.01975e+03|2.020e+03", "2019Q3"),
        ("10月-05|11月-05|12月-05", "2005-10"),
        ("2020년 1월 30일|2020년 1월 31일|2020년 2월 1일", "2020-01-30"),
        ("III кв. 2019 г.|IV кв. 2019 г.|I кв. 2020 г.", "2019Q3"),  # noqa: RUF001
        ("sierpień 2019|wrzesień 2019|październik 2019", "2019-08"),
    ],
)
def test_other_calendars(labels, start):
    assert contents(read(table("date", labels.split("|")))) == {"a": [start, 0.5, 1.5, 2.5]}


def test_a_month_with_two_meanings_takes_that_of_its_neighbours():
    assert contents(read(table("date", ["rujan 2019", "listopad 2019", "studeni 2019"])))["a"][0] == "2019-09"
    assert contents(read(table("date", ["listopad 2019", "grudzień 2019", "styczeń 2020"])))["a"][0] == "2019-11"
    with pytest.raises(InputError):
        read(table("date", ["listopad 2019", "listopad 2020"]))


def test_words_that_are_months_elsewhere_stay_names():
    assert list(contents(read("year,pro,led,lip,Q101\n2019,1,2,3,4\n2020,9,1,5,2\n"))) == ["pro", "led", "lip", "Q101"]
    assert contents(read(by_year([*MONTHS.split(",")[:7], "Avg"], years=1)))["Avg"] == ["2016", 7.5]


QUARTERS = [(year, part) for year in (2018, 2019) for part in range(1, 5)]
UNKNOWN = [f"mwezi {letter}" for letter in "abcdefghijkl"]


@pytest.mark.parametrize(
    ("text", "frequency", "start"),
    [
        (table("date", [f"{year}-0{part}-01" for year, part in QUARTERS]), "quarterly", "2018Q1"),
        (table("year,osa", [f"{year},{part}" for year, part in QUARTERS]), "quarterly", "2018Q1"),
        (by_year(UNKNOWN), "monthly", "2016-01"),
        (by_year("1234"), "quarterly", "2016Q1"),
    ],
)
def test_senseless_periods_are_refused_with_a_remedy_that_works(text, frequency, start):
    with pytest.raises(InputError, match=f"--frequency {frequency}"):
        read(text)
    ((first, *values),) = contents(read(text, frequency=frequency)).values()
    assert (first, values) == (start, [at + 0.5 for at in range(len(values))])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (by_year(["Jxn", *MONTHS.split(",")[1:]]), "never has a value for January"),
        (by_year([*MONTHS.split(",")[3:], "Jan", "Feb", "Mar"]), "fiscal year"),
        (table("year,month", [f"{2018 + at // 12},{(at + 3) % 12 + 1}" for at in range(24)]), "fiscal year"),
        (table("date", [f"2019年度第{part}四半期" for part in range(1, 5)]), "fiscal year"),
        (table("date", ["2018/01", "2018/02", "2019/01", "2019/02"]), "half-years"),
        (table("date", [f"{year}-01-0{part}" for year, part in QUARTERS]), "changed places"),
        ("date,a,due,b\n2020Q1,1,2021Q1,3\n2020Q2,2,2021Q2,4\n", "which values belong"),
        ("a,date,b,date\n1,2020Q1,3,2021Q1\n2,2020Q2,4,2021Q2\n", "which values belong"),
    ],
)
def test_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize(
    ("text", "flag"),
    [
        (table("date", [f"{year}" for year, _ in QUARTERS]), "--duplicates"),
        (table("date", [f"{year} Q1" if part == 1 else f"robo {part}" for year, part in QUARTERS]), "--missing"),
        (
            "name," + ",".join(f"robo {part} {year}" for year, part in QUARTERS) + "\na" + ",1.5" * 8 + "\n",
            "--first-period",
        ),
    ],
)
def test_a_remedy_that_would_give_wrong_data_is_not_offered(text, flag):
    with pytest.raises(InputError) as raised:
        read(text)
    assert flag not in str(raised.value)


def test_rows_are_not_counted_against_their_own_labels():
    with pytest.raises(InputError, match=r"A2 .* would be 2018Q1"):
        read(table("date", [f"robo {part} {year}" for year, part in QUARTERS[::-1]]), first_period="2018Q1")


@pytest.mark.parametrize(
    ("text", "faults"),
    [
        ("date,a,b\n2019,1,held\n2020,soon,2\n2021,3,lost\n", "soon.*held.*lost"),
        ("date,a\n2020Q1,1\n2020Q5,2\n2020Q3,3\n2020QQ4,3\n2021Q1,3\n", "2020Q5.*2020QQ4"),
        ("date,a,b\n2019,1,1\n2019,2,1\n2020,1,1\n2020,1,2\n2021,1,1\n", "a in 2019, b in 2020"),
        ("date;a\n2018;1,5\n2019;2.5\n2020;3,5\n2021;4.5\n2022;5,5\n", "B3.*B5"),
        ("date,a\n2019,1,5\n2020,2\n2021,3,5\n", "Row 2.*row 4"),
    ],
)
def test_faults_of_one_kind_are_said_at_once(text, faults):
    with pytest.raises(InputError, match=faults):
        read(text)


@pytest.mark.parametrize(
    ("text", "note"),
    [
        ("date,a\nWeight,0.3\n2019,1\n2020,2\n", "row 2"),
        ("Weight,0.3\ndate,a\n2019,1\n2020,2\n", "row 1 (Weight)"),
        ("date,paid,a\n2020Q1,2021Q1,1\n2020Q2,2021Q2,2\n", "column B (paid)"),
        ("date,a\n2019,1\n2020,2\n\nSource,,7\n", "row 5 (Source)"),
        ("series,date,value,decimals\na,2019,1,2\na,2020,2,2\n", "column D (decimals)"),
    ],
)
def test_whatever_is_not_read_is_named(text, note):
    assert note in " ".join(read(text).notes)


def test_a_narrower_table_below_keeps_its_own_names():
    text = "date,a,b,c\n2018,1,2,3\n2019,4,5,6\n\ndate,d,,\n2020,7,,\n2021,8,,\n"
    assert contents(read(text)) == {"a": ["2018", 1, 4], "b": ["2018", 2, 5], "c": ["2018", 3, 6], "d": ["2020", 7, 8]}


def test_months_dated_by_their_last_day_and_then_by_their_first():
    days = [f"2019-{month:02}-28" for month in range(1, 13)] + ["2020-01-01", "2020-02-01"]
    assert read(table("date", days)).data.series[0].frequency == "monthly"


def test_a_series_published_without_januaries_is_read_with_a_note():
    rows = [f"a,{year}-{month:02},1.5\n" for year in (2018, 2019, 2020) for month in range(2, 13)]
    reading = read("series,period,value\nb,2019,1\nb,2020,2\n" + "".join(rows))
    assert "a never has a value for January" in " ".join(reading.notes)


def test_a_year_in_an_unknown_era_beside_january():
    labels = [
        f"{ {1: f'H{year - 1988}', 2: year}.get(month, '') },{month}" for year in (2016, 2017) for month in range(1, 13)
    ]
    assert contents(read(table("Year,Month", labels))) == {"a": ["2016-01", *(at + 0.5 for at in range(24))]}


def test_a_second_column_headed_year_holds_no_months():
    assert contents(read("Year,Q1,Q2,Q3,Q4,Year\n2018,1,2,3,4,10\n2019,1,2,3,5,11\n"))["value"][:3] == ["2018Q1", 1, 2]


def test_a_source_tells_series_apart():
    text = "series,date,source,value\na,2019,bank,1\na,2019,fund,2\na,2020,bank,3\na,2020,fund,4\n"
    assert contents(read(text)) == {"a.bank": ["2019", 1, 3], "a.fund": ["2019", 2, 4]}


@pytest.mark.parametrize("language", ["uk", "th", "vi", "he"])
@pytest.mark.parametrize("width", ["wide", "abbreviated"])
def test_growth_rates_under_months_that_are_not_read_do_not_pass_for_annual_series(language, width):
    names = Locale.parse(language).months["stand-alone"][width]
    growth = np.random.default_rng(0).normal(0.3, 0.5, (5, 12)).round(1)
    text = pd.DataFrame(growth, range(2015, 2020), [names[month] for month in range(1, 13)]).to_csv()
    with pytest.raises(InputError, match="seem to be the months"):
        read(text)
    assert list(contents(read(text, frequency="monthly")).values()) == [["2015-01", *growth.ravel()]]


def test_quarters_out_of_four_before_their_year_are_not_taken_for_months():
    text = "period,a\n" + "".join(f"{quarter}/4 {year},1.5\n" for year in (2015, 2016) for quarter in range(1, 5))
    with pytest.raises(InputError, match="No year has a month after April"):
        read(text)
    assert contents(read(text, frequency="quarterly")) == {"a": ["2015Q1", *[1.5] * 8]}


def test_release_dates_between_the_values_date_none_of_them():
    quarters = pd.period_range("2015Q1", periods=8, freq="Q")
    rows = "".join(f"{each},1.5,{(each + 1).start_time:%Y-%m}-28,2.5\n" for each in quarters)
    expected = {"a": ["2015Q1", *[1.5] * 8], "b": ["2015Q1", *[2.5] * 8]}
    assert contents(read("date,a,released,b\n" + rows)) == expected
    with pytest.raises(InputError, match="period-column"):
        read("date,a,asof,b\n" + rows)
    chosen = read("date,a,asof,b\n" + rows, period_column="date")
    assert contents(chosen) == expected and "Left out: column C (asof)" in chosen.notes[0]
    with pytest.raises(InputError, match="could belong to either"):
        read("date,a,date_b,b\n" + rows, period_column="date")
