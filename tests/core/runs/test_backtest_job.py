import numpy as np
import pandas as pd
import pytest

from macrofan.api.forecasts import run_forecast
from macrofan.data.dataset import Sources, Vintage
from macrofan.errors import EstimationError, InputError
from macrofan.models.families.naive import HistoricalMean
from macrofan.models.registry import MODEL_KINDS
from macrofan.models.shared.nowcasting.interface import NowcastSpec
from macrofan.runs.job import MemoryStore
from tests.backtests import MEAN, WALK, columns, job_for, planned, run, scores_of, select, study
from tests.nowcasts import nowcast_dataset, nowcast_study, simulate
from tests.support import make_dataset

NOWCASTING = [kind for kind, spec in MODEL_KINDS.items() if issubclass(spec, NowcastSpec)]
START = pd.Period("1990Q1")
POOL = {"kind": "combination", "members": ["walk", "mean"], "weights": "log_score"}
OPEN = {"open": {"kind": "var", "lags": 1, "variables": ["a"], "exogenous": ["b"], "draws": 200}}


def scrambled_after(data, row):
    rng = np.random.default_rng(9)
    return {
        name: np.append(values[: row + 1], rng.uniform(1, 9, len(values) - row - 1)) for name, values in data.items()
    }


def kept_at(given, data, model, origin):
    """Everything that is stored of one forecast, computed afresh."""
    job, store = job_for(given, data), MemoryStore()
    for task in job.plan(store).tasks:
        store.write(job.execute(task, store, lambda share: None))
    forecast = job.reader(store)(model, pd.Period(origin))
    assert forecast.marginals is not None, forecast.failure
    densities = forecast.marginals.densities
    states = [] if forecast.states is None else forecast.states.summary.mean
    parts = (forecast.marginals.mean, forecast.marginals.median, densities.location, densities.scale, states)
    return np.concatenate([np.ravel(part) for part in parts])


@pytest.mark.parametrize("kind", NOWCASTING)
def test_no_nowcasting_model_sees_past_its_day(kind):
    plan = {"first_origin": "2001Q4", "last_origin": "2002Q1", "refit_every": 2, "days": [30]}
    plan["publication_lags"] = dict.fromkeys("abcdef", 0) | {"gdp": 28, "costs": 28}
    given, kept = nowcast_study({"model": {"kind": kind}}, backtest=plan), []
    # April 2002 is the 148th month.
    for months, quarters in ((165, 55), (148, 49), (147, 49)):
        monthly, quarterly = simulate(55)
        monthly[months:] += 3
        quarterly[quarters:] += 3
        kept.append(kept_at(given, Sources([Vintage("data", nowcast_dataset(monthly, quarterly))]), "model", "2002Q1"))
    assert np.array_equal(kept[1], kept[0])
    assert not np.array_equal(kept[2], kept[0])


@pytest.mark.parametrize("kind", [kind for kind in MODEL_KINDS if kind not in NOWCASTING])
def test_no_model_sees_past_its_origin(kind):
    data = dict(
        zip(["ygr", "infl", "int"], (each * [0.3, 1, 1][n] for n, each in enumerate(columns(80).values())), strict=True)
    )
    fewer = {"draws": 400} if "draws" in MODEL_KINDS[kind].model_fields else {}
    models = {"walk": WALK, "mean": MEAN, "model": {"kind": kind, **fewer}}
    given = study(models, {name: {} for name in data}, first_origin="2007Q4", last_origin="2008Q1", refit_every=2)
    kept = kept_at(given, data, "model", "2008Q1")
    assert np.array_equal(kept_at(given, scrambled_after(data, 72), "model", "2008Q1"), kept, equal_nan=True)
    assert not np.array_equal(kept_at(given, scrambled_after(data, 70), "model", "2008Q1"), kept, equal_nan=True)


@pytest.mark.parametrize(
    "given",
    [
        study({"walk": WALK, "mean": MEAN, "model": POOL}, {"a": {"seasonal": "stl"}, "b": {}}),
        study({"walk": WALK, "mean": MEAN, "model": {**POOL, "weights": "inverse_msfe"}}, rolling=30),
        study({"model": OPEN["open"]}),
        study(
            {"model": {"kind": "var", "lags": 1, "variables": ["a"], "factors": ["f"], "draws": 200}},
            {"a": {}},
            top={"factors": {"f": {"series": ["b", "c"], "count": 1, "transform": "level"}}},
        ),
    ],
    ids=["seasonal factors and pool", "rolling pool", "exogenous", "factors"],
)
def test_nothing_that_is_estimated_sees_past_its_origin(given):
    data = columns()
    assert np.array_equal(
        kept_at(given, scrambled_after(data, 50), "model", "2002Q3"), kept_at(given, data, "model", "2002Q3")
    )


def test_an_origin_is_the_forecast_that_would_have_been_made_there():
    given = study({"var": {"kind": "var", "lags": 1, "draws": 200}}, last_origin="1999Q4")
    then = run_forecast({**given, "sample": {"end": "1999Q4"}}, make_dataset(columns())).table("forecast")
    assert run(given).table("forecasts")["point"].tolist() == pytest.approx(then["mean"].tolist(), rel=1e-12)


def test_rolling_samples_and_refits():
    values, given = columns()["a"], study(rolling=12, refit_every=3)
    forecasts = select(run(given).table("forecasts"), variable="a", horizon=1)
    refits = [row - (row - 39) % 3 for row in range(39, 59)]
    assert select(forecasts, model="mean")["point"].tolist() == pytest.approx(
        [values[row - 11 : row + 1].mean() for row in refits]
    )
    assert select(forecasts, model="walk")["point"].tolist() == values[39:59].tolist()
    assert {(pd.Period(task.origins[0]) - START).n for task in job_for(given).plan(MemoryStore()).tasks} <= set(refits)


class TestReuse:
    models = {"walk": WALK, "mean": MEAN, "pool": POOL}  # noqa: RUF012

    @pytest.fixture(scope="class")
    @classmethod
    def store(cls):
        store = MemoryStore()
        run(study(cls.models), store=store)
        return store

    def test_a_new_quarter_costs_one_origin_and_gives_the_numbers_of_a_fresh_run(self):
        longer, store, given = columns(61), MemoryStore(), study(self.models, refit_every=3)
        run(given, {name: values[:60] for name, values in longer.items()}, store)
        assert planned(given, longer, store) == {name: ["2004Q4"] for name in self.models}
        pd.testing.assert_frame_equal(
            run(given, longer, store).table("scores"), run(given, longer).table("scores"), check_exact=True
        )

    def test_a_revision_costs_the_origins_that_saw_it(self, store):
        data = columns()
        data["b"][57] += 0.1
        data["c"] += 1
        assert planned(study(self.models), data, store) == {name: ["2004Q2", "2004Q3"] for name in self.models}

    def test_a_new_model_costs_only_itself(self, store):
        assert list(planned(study({**self.models, "drift": {**WALK, "drift": True}}), None, store)) == ["drift"]

    def test_another_way_of_scoring_costs_nothing(self, store):
        given = study(self.models, horizons=[2], windows={"late": "2003Q1:2004Q4"}, benchmark="mean")
        assert planned(given, None, store) == {}

    @pytest.mark.parametrize(
        ("change", "redone"),
        [
            ({"top": {"seed": 2}}, 60),
            ({"horizon": 5}, 60),
            ({"top": {"targets": ["a"]}}, 60),
            ({"top": {"sample": {"start": "1991Q1"}}}, 60),
            ({"top": {"sample": {"exclude": ["1995Q1"]}}}, 60),
            ({"variables": {"a": {"scale": 2}, "b": {}}}, 60),
            ({"rolling": 40}, 57),
            ({"refit_every": 2}, 39),
            ({"first_origin": "2000Q1"}, 19),
            ({"log_score": "kernel"}, 60),
            ({"exclude": ["2001Q1"]}, 20),
        ],
    )
    def test_whatever_a_forecast_depends_on_is_in_its_key(self, store, change, redone):
        assert sum(map(len, planned(study(self.models, **change), None, store).values())) == redone

    def test_a_new_package_version_costs_everything(self, store, monkeypatch):
        monkeypatch.setattr("macrofan.runs.backtest_keys.PACKAGE_VERSION", "99")
        assert sum(map(len, planned(study(self.models), None, store).values())) == 60


class TestFailures:
    @pytest.fixture
    def fails_at(self, monkeypatch):
        fit, origins = HistoricalMean.fit, set()

        def faulty(spec, panel, context):
            if context.origin in origins or "all" in origins:
                raise EstimationError(f"No stable draw among {len(panel)}.")
            return fit(spec, panel, context)

        monkeypatch.setattr(HistoricalMean, "fit", faulty)
        return origins.update

    def test_a_failed_origin_is_shown_never_filled_and_left_out_for_all(self, fails_at):
        fails_at(["2001Q1", "2002Q1"])
        result = run(study({"walk": WALK, "mean": MEAN, "pool": POOL}))
        assert (
            result.warnings[0]
            == "mean failed at 2 of 20 origins, 2001Q1 to 2002Q1. At the last: No stable draw among 49."
        )
        assert result.table("failures")["model"].tolist() == ["mean", "mean", "pool", "pool"]
        assert set(select(result.table("forecasts"), origin="2001Q1")["model"]) == {"walk"}
        errors = np.delete(np.diff(columns()["a"])[39:], [5, 9])
        assert scores_of(result, "walk")["bias"] == pytest.approx(errors.mean())
        assert scores_of(result, "walk", column="n")["bias"] == 18

    def test_a_failed_refit_fails_the_origins_that_rest_on_it(self, fails_at):
        fails_at(["2000Q2"])
        assert run(study(refit_every=2)).table("failures")["origin"].tolist() == ["2000Q2", "2000Q3"]

    def test_a_model_that_always_fails_leaves_the_others_whole(self, fails_at):
        fails_at(["all"])
        assert scores_of(run(study()), "walk", column="n")["rmse"] == 20
        with pytest.raises(EstimationError, match="Every model failed at every origin"):
            run(study({"mean": MEAN}))


class TestExogenous:
    def table(self, shift=0.0, rows=range(39, 59)):
        values = np.append(columns()["b"], [3, 3, 3])
        lines = (f"{START + row},{h},{values[row + h] + shift}\n" for row in rows for h in range(1, 5))
        return "origin,horizon,b\n" + "".join(lines)

    def test_the_outturn_equals_a_table_of_outturns_and_is_labelled_everywhere(self):
        models = {**OPEN, "walk": WALK, "pool": {"kind": "combination"}}
        cheat = run(study(models, exogenous="outturn"))
        told = run(study(models, exogenous="assumptions", assumptions=self.table()))
        assert scores_of(cheat, "open", horizon=4)["crps"] == pytest.approx(scores_of(told, "open", horizon=4)["crps"])
        assert cheat.warnings[0].startswith("open, pool: uses future information")
        assert set(select(cheat.table("forecasts"), future_information=True)["model"]) == {"open", "pool"}
        assert set(select(cheat.table("scores"), metric="future_information")["model"]) == {"open", "pool"}
        assert not told.warnings

    def test_an_assumption_moves_the_forecast_by_its_coefficient_and_only_at_its_origin(self):
        store, a, b = MemoryStore(), columns()["a"], columns()["b"]
        changed = self.table(rows=range(39, 58)) + self.table(1.0, [58]).split("\n", 1)[1]
        before, after = (study(OPEN, exogenous="assumptions", assumptions=table) for table in (self.table(), changed))
        first = run(before, store=store).table("forecasts")
        assert planned(after, None, store) == {"open": ["2004Q3"]}
        moved = run(after, store=store).table("forecasts")["point"] - first["point"]
        slope = np.linalg.lstsq(np.column_stack([np.ones(58), b[1:59], a[:58]]), a[1:59])[0][1]
        assert moved[select(first, origin="2004Q3", horizon=1).index].item() == pytest.approx(slope, abs=1e-3)

    def test_a_missing_assumption_is_named(self):
        with pytest.raises(InputError, match="At origin 2004Q3 the table has no value of b for 2004Q4, 2005Q1"):
            run(study(OPEN, exogenous="assumptions", assumptions=self.table(rows=range(39, 58))))


@pytest.mark.parametrize(
    ("settings", "key", "message"),
    [
        ({"first_origin": "2010Q1"}, "backtest.first_origin", "outside the sample"),
        ({"first_origin": "2000-01"}, "backtest.first_origin", "not a quarter"),
        ({"first_origin": "1990Q2"}, "models.walk", "At the first origin, 1990Q2: Too few observations"),
        ({"last_origin": "1995Q1"}, "backtest.last_origin", "before the first"),
        ({"rolling": 41}, "backtest.rolling", "first complete in 2000Q1"),
        ({"horizons": [1, 5]}, "backtest.horizons", "horizon 5 cannot be scored"),
        ({"windows": {"early": "1991Q1:1995Q4"}}, "backtest.windows.early", "No forecast falls in"),
        ({"windows": {"all": "2001Q1:2002Q4"}}, "backtest.windows.all", "another name"),
        ({"exclude": ["1990Q1:2010Q1"]}, "backtest.exclude", "no forecast to score"),
        ({"exogenous": "outturn"}, "backtest.exogenous", "No model has exogenous"),
        ({"exogenous": "assumptions"}, "backtest.assumptions", "Give the table"),
        ({"outturn": "first_release"}, "backtest.outturn", "only in real time"),
        ({"benchmark": "wakl"}, "backtest.benchmark", "Did you mean 'walk'"),
    ],
)
def test_a_faulty_plan_is_refused_before_any_work(settings, key, message):
    with pytest.raises(InputError) as refusal:
        job_for(study(**settings)).plan(MemoryStore())
    problem = refusal.value.problems[0]
    assert ".".join(problem.location) == key
    assert message in str(problem)


def test_a_back_test_too_large_to_hold_is_refused():
    variables = {f"y{each}": {"series": "a"} for each in range(400)}
    with pytest.raises(InputError, match="the limit is 5,000,000"):
        job_for(study(variables=variables, horizon=120)).plan(MemoryStore())


@pytest.mark.parametrize(("row", "rolling"), [(45, None), (45, 8), (58, None)])
def test_a_gap_after_the_first_origin_is_refused_too(row, rolling):
    data = columns(61)
    data["a"][row] = np.nan
    with pytest.raises(InputError, match=f"no value for {START + row}"):
        job_for(study(rolling=rolling), data).plan(MemoryStore())


def test_states_and_warnings_are_gathered_over_origins():
    models = {"drifting": {"kind": "steady_state_var", "lags": 1, "draws": 100, "burn_in": 10}}
    result = run(study(models, first_origin="2003Q4", refit_every=2))
    states = select(result.table("states"), state="steady_state", variable="a")
    then = run_forecast({**study(models), "sample": {"end": "2004Q2"}}, make_dataset(columns())).table("states")
    assert states["period"].tolist() == ["2003Q4", "2004Q2"]
    assert states["q50"].iloc[-1] == pytest.approx(select(then, state="steady_state", variable="a")["q50"].iloc[-1])
    assert any(text.startswith("drifting, at 2 of 4 origins") for text in result.warnings)
