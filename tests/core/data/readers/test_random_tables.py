"""Any table comes back as it was written or is refused, and so it is after following the remedy that is offered."""

import re

import pytest

from macrofan.data.readers import ReadOptions, read_bytes
from macrofan.errors import InputError
from tests.core.data.readers.random_tables import LAYOUTS, written

TABLES = 30


def remedies(message, table):
    """What someone who knows the table, and trusts the message, would try."""
    if "--duplicates" in message:
        yield {"duplicates": "last"}
    if "--missing" in message:
        yield {"missing": re.findall(r"\('(.*?)'\)", message)}
    if "--date-order" in message:
        yield {"date_order": "month_first" if re.search(r"\d/1/\d{4}", table.text) else "day_first"}
    for frequency in table.frequencies:
        if f"--frequency {frequency}" in message:
            yield {"frequency": frequency}


def is_read(table, **options):
    try:
        frame = read_bytes(table.text.encode(), ReadOptions(**options)).data.to_frame()
    except InputError as error:
        for remedy in remedies(str(error), table) if not options else ():
            is_read(table, **remedy)
        return False
    found = {name: dict(zip(rows.period, rows.value, strict=True)) for name, rows in frame.groupby("series")}
    if table.named:
        assert found == table.series, (options, table.text)
    else:
        assert list(found.values()) == list(table.series.values()), (options, table.text)
    return True


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_comes_back_or_is_refused(layout):
    read = [is_read(written(layout, seed)) for seed in range(TABLES)]
    assert sum(read) > TABLES / 3
