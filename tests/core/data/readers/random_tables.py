"""Random series, written in random layouts, spellings and languages."""

import csv
import io
import random
from dataclasses import dataclass

import pandas as pd
from babel.dates import format_date
from babel.units import format_unit

# The last three are languages that the reader does not know.
LANGUAGES = [
    *("en", "de", "fr", "es", "it", "pt", "nl", "sv", "el", "pl", "cs", "hr", "hu", "fi"),
    *("lt", "ro", "ru", "bg", "tr", "id", "ar", "hi", "ja", "ko", "zh", "sw", "vi", "ka"),
]
FREQUENCIES = {"Y": "annual", "Q": "quarterly", "M": "monthly"}
SPELLINGS = {
    "Y": ["y", "y'p'", "y-MM-dd", "y年", "'FY'y"],
    "Q": [
        "y'Q'Q", "y/QQ", "y-QQ", "y:Q", "y.Q", "y.Q'/4'", "'T'Qyy", "Q'Q'yy", "QQQ y", "QQQQ y", "y QQQQ", "y-MM-dd",
        "dd.MM.y", "MMM y", "y 'part' Q", "yQ",
    ],
    "M": [
        "y-MM", "y'M'MM", "yMM", "MM/y", "y.MM", "MMM y", "LLLL y", "y MMM", "MMM-yy", "M/d/y", "y年M月", "y'년' M'월'",
        "y 'part' M",
    ],
}  # fmt: skip


@dataclass
class Written:
    text: str
    # By name, then by period.
    series: dict[str, dict[str, float]]
    frequencies: set[str]
    # Whether the layout has a place for the names.
    named: bool


class _Writer:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.language = self.random.choice(LANGUAGES)
        self.mark = self.random.choice(".,")
        self.names = iter(self.random.sample(["gdp", "prices", "Loans", "jobs", "rate", "Exports", "wages", "oil"], 8))
        self.series, self.frequencies = {}, set()

    def maybe(self, chance=0.3):
        return self.random.random() < chance

    def periods(self, codes="YQM"):
        code = self.random.choice(codes)
        self.frequencies.add(FREQUENCIES[code])
        start = pd.Period(f"{self.random.randint(1985, 2005)}-{self.random.randint(1, 12)}", code)
        return list(
            pd.period_range(start, periods=self.random.randint(*{"Y": (6, 15), "Q": (9, 20), "M": (38, 50)}[code]))
        )

    def spell(self, period, pattern):
        return format_date(period.start_time.date(), pattern, self.language)

    def noun(self, unit):
        return format_unit(1, f"duration-{unit}", locale=self.language).replace("1", "").strip().capitalize()

    def column(self, periods):
        """A name, and a cell for each period. Some series look like years, or like Excel's day numbers."""
        name, level = next(self.names), self.random.choice([-3, 2, 100, 1200, 1990, 40000])
        digits, cells = self.random.choice([0, 1, 2]), {}
        self.series[name] = {}
        for at, period in enumerate(periods):
            level += self.random.uniform(0.5, 9)
            if 0 < at < len(periods) - 1 and self.maybe(0.03):
                cells[period] = self.random.choice(["", "NA", ".."])
                continue
            text = f"{level:.{digits}f}"
            self.series[name][str(period)] = float(text)
            cells[period] = text.replace(".", self.mark) + (
                self.random.choice(["p", " p", "*"]) if self.maybe(0.03) else ""
            )
        return name, cells

    def wide(self, periods=None, heading=None):
        periods = periods or self.periods()
        pattern = self.random.choice(SPELLINGS[periods[0].freqstr[0]])
        columns = [self.column(periods) for _ in range(self.random.randint(1, 3))]
        if heading is None:
            heading = self.random.choice(["", "Date", "period", f"date_{columns[0][0]}", "when", self.noun("year")])
        rows = [[self.spell(each, pattern), *(cells[each] for _, cells in columns)] for each in periods]
        return [[heading, *(name for name, _ in columns)], *(rows[::-1] if self.maybe() else rows)]

    def down(self):
        rows = self.wide()
        if self.maybe():
            label = self.random.choice(["Average", "Since 1999", "1999-2003", "Mean 2001", "Crisis of 2001"])
            rows += [[], [label, *["7"] * (len(rows[0]) - 1)]]
        return rows

    def across(self):
        return [list(row) for row in zip(*self.wide(), strict=True)]

    def long(self):
        (_, *names), *rows = self.wide()
        body = [[name, row[0], row[at]] for at, name in enumerate(names, 1) for row in rows]
        return [["series", "period", "value"], *(self.random.sample(body, len(body)) if self.maybe() else body)]

    def pages(self):
        heading, *rows = self.wide()
        return [row for at in range(0, len(rows), 5) for row in ([[]] * (at > 0) + [heading] + rows[at : at + 5])]

    def stacked(self):
        return [*self.down(), [], *self.wide()]

    def stacked_across(self):
        return [*self.across(), [], *self.across()]

    def side_by_side(self):
        left, right, gap = self.wide(), self.wide(), [""] * self.maybe(0.5)
        height = max(len(left), len(right))
        left, right = (rows + [[""] * len(rows[0])] * (height - len(rows)) for rows in (left, right))
        return [first + gap + second for first, second in zip(left, right, strict=True)]

    def part_pattern(self, periods):
        return self.random.choice(["Q", "QQQ", "QQQQ"] if periods[0].freqstr[0] == "Q" else ["M", "LLL", "LLLL"])

    def split(self):
        periods = self.periods("QM")
        pattern, once = self.part_pattern(periods), self.maybe(0.5)
        name, cells = self.column(periods)
        heading = self.random.choice(["", "part", self.noun("quarter" if "Q" in pattern else "month")])
        rows = [[self.noun("year"), heading, name]]
        for each in periods:
            given = not once or each == periods[0] or each.start_time.month == 1
            rows.append([each.year if given else "", self.spell(each, pattern), cells[each]])
        return rows

    def calendar(self):
        periods = self.periods("QM")
        pattern, (_, cells) = self.part_pattern(periods), self.column(periods)
        code = periods[0].freqstr[0]
        years = [
            pd.period_range(f"{year}-01", f"{year}-12", freq=code) for year in sorted({each.year for each in periods})
        ]
        rows = [["Year", *(self.spell(each, pattern) for each in years[0])]]
        rows += [[year[0].year, *(cells.get(each, "") for each in year)] for year in years]
        return [list(row) for row in zip(*rows, strict=True)] if self.maybe() else rows


LAYOUTS = ["down", "across", "long", "pages", "stacked", "stacked_across", "side_by_side", "split", "calendar"]


def written(layout, seed):
    writer = _Writer(f"{layout} {seed}")
    rows = getattr(writer, layout)()
    if writer.maybe():
        rows = [[*[""] * writer.random.randint(0, 2), "Table of the statistics office"], [], *rows]
    if writer.maybe():
        rows += [[], ["Source: the office, 2024"]]
    width, text = max(map(len, rows)), io.StringIO()
    delimiter = writer.random.choice(";\t" if writer.mark == "," else ",;\t")
    csv.writer(text, delimiter=delimiter).writerows([*row, *[""] * (width - len(row))] for row in rows)
    return Written(text.getvalue(), writer.series, writer.frequencies, named=layout != "calendar")
