from playwright.sync_api import expect

from tests.browser.steps import assert_accessible, button, checks
from tests.study_cases import case


def stored_case(api, name, **changes):
    study, data = case(name)
    return api.study(study | changes, api.dataset(data.read_bytes(), name))


def test_a_button_applies_each_remedy_and_can_be_undone(page, api):
    remedies = {
        "unadjusted-growth-no-warning": "Adjust gdp seasonally",
        "past-hyperinflation-no-warning": "Start in 1993-11",
        "vague-steady-state-prior": "Set the drift to 0.02",
        "dsge-unscaled-data": "Scale ygr by 100",
        "short-series-cuts-every-model": "Start core in 1980Q1",
    }
    for name, label in remedies.items():
        page.goto(f"/studies/{stored_case(api, name)['id']}")
        expect(button(page, label)).to_be_enabled()
        button(page, label).click()
        expect(button(page, label)).to_have_count(0)
        expect(checks(page)).to_contain_text("Ready to forecast")
    button(page, "Undo").click()
    expect(button(page, label)).to_be_enabled()
    assert_accessible(page)


def test_a_back_tests_scores_without_2020_are_a_click_away(page, api):
    plan = {"first_origin": "2019Q1", "last_origin": "2021Q4", "horizons": [1]}
    run = api.run(stored_case(api, "backtest-through-2020-no-warning", backtest=plan), "backtest")
    page.goto(f"/runs/{run['id']}")
    button(page, "Score without 2020Q2 to 2020Q3").click()
    expect(page.get_by_role("heading", name="without 2020Q2 to 2020Q3")).to_be_visible()
    expect(button(page, "Score the whole span")).to_be_visible()
