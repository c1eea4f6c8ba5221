"""Uploading, and what a vintage changed."""

import io

import pandas as pd
from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, button, chart, choose_files, field, file_named, follow
from tests.core.data.readers.package_files import matlab
from tests.server.api import csv_file, ok


def test_pasted_cells_that_are_ambiguous_lead_to_the_option_that_settles_them(page, api):
    page.goto("/data")
    assert_accessible(page)
    follow(page, "Upload data")
    field(page, "Pasted cells").fill("Period\tloans\n2025Q1\t1,234\n2025Q2\t1,250\n2025Q3\t1,301")
    button(page, "Read these cells").click()
    expect(page.get_by_role("alert")).to_contain_text("1,234")
    expect(button(page, "Save the dataset")).to_be_disabled()
    assert_accessible(page)

    button(page, "Discard").click()
    button(page, "Read these cells").click()
    button(page, "Set decimal").click()
    expect(field(page, "Decimal")).to_be_focused()
    field(page, "Decimal").select_option(label="Comma")
    expect(page.get_by_role("group", name="Series found")).to_contain_text("1.301")
    field(page, "Name").fill("Loans")
    button(page, "Save the dataset").click()
    chart(page, "loans")
    assert_accessible(page)
    assert ok(api.get("datasets"))["items"][0]["options"] == {"decimal": "comma"}


def test_a_workbooks_sheet_is_chosen_from_its_own(page):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        for sheet in ("Output", "Prices"):
            frame = pd.read_csv(io.BytesIO(csv_file(names=[sheet.lower()])))
            frame.to_excel(writer, sheet_name=sheet, index=False)
    page.goto("/data/new")
    choose_files(page, "Choose files", file_named("book.xlsx", book.getvalue()))
    field(page, "Sheet").select_option("Prices")
    found = page.get_by_role("group", name="Series found")
    expect(found.get_by_role("rowheader")).to_have_text(["prices"])


def test_a_matlab_file_without_dates_is_previewed_and_dated(page):
    page.goto("/data/new")
    choose_files(page, "Choose files", file_named("data.mat", matlab({"dy": [0.5, 0.7, 0.2]})))
    expect(page.get_by_role("group", name="Cells of the file")).to_contain_text("0.7")
    expect(page.get_by_role("alert")).to_contain_text("No periods")
    button(page, "Set first period").click()
    field(page, "First period").fill("1966Q1")
    expect(page.get_by_role("group", name="Series found")).to_contain_text("1966Q3")


def test_vintages_show_what_changed_and_identical_data_add_nothing(page, api):
    dataset = api.dataset(b"period,gdp,old\n2025Q1,100,1\n2025Q2,101,2\n")
    revised = b"period,gdp\n2025Q1,100\n2025Q2,101.4\n2025Q3,102\n"
    page.goto(f"/data/{dataset['id']}")
    follow(page, "Add a vintage")
    choose_files(page, "Choose files", file_named("a.csv", revised), file_named("b.csv", revised))
    button(page, "Add the vintage").click()
    expect(page.get_by_text("b.csv", exact=True)).to_be_visible()
    button(page, "Add the vintage").click()

    expect(page.get_by_text("already holds exactly these data")).to_be_visible()
    changes = page.get_by_role("group", name="Changed observations").locator("tbody td")
    expect(changes).to_have_text(
        ["gdp", "2025Q3", "New", "", "102", "", "gdp", "2025Q2", "Revised", "101", "101.4", "0.4"]
    )
    expect(page.get_by_role("definition").last).to_have_text("old")
    assert_accessible(page)
    assert ok(api.get(f"datasets/{dataset['id']}"))["vintage_count"] == 2
