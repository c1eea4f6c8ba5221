"""Forecasts, coefficient paths and findings from the time-varying VAR's Gibbs draws."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.random import Generator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.exhibits import Cell, Exhibit, Table
from macrofan.kernels.tvp.model import Draws
from macrofan.models.base import FitContext
from macrofan.models.families.tvp.damping import DAMPED_NOTE, draw_warnings
from macrofan.models.families.tvp.forecast import DriftingPosterior, Future
from macrofan.models.families.tvp.paths import coefficient_paths, fixed_coefficients, path_draws
from macrofan.models.families.tvp.regression import Regression
from macrofan.models.families.tvp.training_prior import USUAL_DRIFT, TrainingPrior
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import contiguous, thinned
from macrofan.models.predictive import Summary
from macrofan.models.shared.convergence import diagnose_chains, explosive_share

if TYPE_CHECKING:
    from macrofan.models.families.tvp.bayesian import TvpVar


class TvpPosterior(DriftingPosterior):
    """Keeps the draws of R and Q. Coefficients are drawn again given those, for whatever data and span are asked."""

    def __init__(
        self,
        spec: "TvpVar",
        context: FitContext,
        whole: Regression,
        regression: Regression,
        prior: TrainingPrior,
        draws: Draws,
        last_states: Floats,
    ) -> None:
        super().__init__(whole, spec.kept_draws, future_drift=spec.future_drift, damp=spec.damp_explosive)
        self.spec, self.context, self.prior, self.draws = spec, context, prior, draws
        self.whole, self.regression = whole, regression
        self._last_states, self.last = last_states, self._in_data_units(last_states)
        self._findings: Findings | None = None

    def future(self, panel: Panel, horizon: int, rng: Generator, draws: int) -> Future:
        chosen, regression = thinned(self.spec.kept_draws, draws), self.regression.continued(panel)
        # Outside a back-test even the fitted panel is drawn again, so that revised ones share its random numbers.
        if self.context.backtest and regression.has_data_of(self.regression):
            states = self._last_states[chosen, None]
        else:
            states = self._draw_states(regression, 1, rng, chosen)
        if self.spec.future_drift:
            roots = self.draws.drift_roots[chosen]
            normals = rng.standard_normal((len(roots), horizon, roots.shape[2]))
            states = states + (normals * roots if self.prior.diagonal else normals @ roots.mT).cumsum(axis=1)
        return Future(self._in_data_units(states), self.draws.error_roots[chosen])

    def history(self, rng: Generator, draws: int) -> tuple[Regression, Floats, Future]:
        periods = len(self.regression.values)
        chosen = thinned(self.spec.kept_draws, path_draws(self.regression, periods, draws))
        paths = self._in_data_units(self._draw_states(self.regression, periods, rng, chosen))
        return self.regression, paths, Future(paths[:, -1:], self.draws.error_roots[chosen])

    def states(self, last_only: bool = False) -> list[StatePath]:
        if last_only:
            draws = self.last[:, None]
        else:
            periods = len(self.regression.values)
            chosen = thinned(self.spec.kept_draws, path_draws(self.regression, periods, 4000))
            draws = self._in_data_units(self._draw_states(self.regression, periods, self.context.rng("paths"), chosen))
        return coefficient_paths(self.whole, Summary.of_draws(draws.reshape(*draws.shape[:2], -1)), draws)

    def findings(self) -> Findings:
        if self._findings is None:
            self._findings = self._diagnose()
        return self._findings

    def _draw_states(self, regression: Regression, periods: int, rng: Generator, chosen: slice) -> Floats:
        """(draws, the last `periods`, states), on standardised regressors."""
        given = Draws(*(contiguous(each[chosen]) for each in self.draws))
        paths = np.empty((len(given.error_roots), periods, given.drift_roots.shape[2]))
        self.prior.sampler.draw_paths(rng, self.prior.model(regression), given, paths)
        return paths

    def _in_data_units(self, states: Floats) -> Floats:
        """(..., states) becomes (..., equations, regressors)."""
        width = len(self.prior.basis)
        return (states.reshape(-1, width) @ self.prior.basis.T).reshape(*states.shape[:-1], -1, width)

    def _diagnose(self) -> Findings:
        spec, regression, names = self.spec, self.regression, self.regression.coefficient_names
        error_sd, roots = np.linalg.norm(self.draws.error_roots, axis=2), self.draws.drift_roots
        step_sd = roots[:, 0] if self.prior.diagonal else np.linalg.norm(roots, axis=2)
        step_sd = step_sd * np.tile(self.prior.basis.diagonal(), len(regression.panel.names))
        last = self.last.reshape(len(self.last), -1)
        monitored = {f"the coefficient of {name}": draws for name, draws in zip(names, last.T, strict=True)}
        monitored |= {f"the errors of {name}": sd for name, sd in zip(regression.panel.names, error_sd.T, strict=True)}
        if self.prior.drift > 0:
            monitored |= {f"the drift of {name}": sd for name, sd in zip(names, step_sd.T, strict=True)}
        explosive = explosive_share(self.last[..., : len(regression.panel.names) * spec.lags])
        diagnostics = diagnose_chains("Gibbs sampler", regression.observations, spec.chains, monitored, explosive)
        return Findings(
            diagnostics=diagnostics,
            warnings=draw_warnings(
                diagnostics, "Lower `drift`, or difference trending series.", damp=spec.damp_explosive
            ),
            notes=[DAMPED_NOTE] * spec.damp_explosive + self._notes(),
            exhibits=[] if self.context.backtest else self._exhibits(last, step_sd, error_sd),
        )

    def _notes(self) -> list[str]:
        training = self.prior.training
        use = "are used again in estimation" if self.spec.reuse_training else "are not used again"
        notes = [
            f"The prior is least squares on the {training.observations} observations from {training.start} to "
            f"{training.start + (len(training.values) - 1)}, which {use}."
        ]
        if flat := np.array(training.terms)[training.flat[0]].tolist():
            notes.append(f"Flat in those years, and so given a vague prior: {', '.join(flat)}.")
        if pegged := np.array(training.panel.names)[training.flat[1]].tolist():
            notes.append(f"The prior takes the size of the errors of {', '.join(pegged)} from the whole sample.")
        if self.spec.drift is None and self.prior.drift < USUAL_DRIFT:
            notes.append(
                f"Drift is set to {self.prior.drift:.2g}, so that over these {len(self.regression.values)} periods "
                f"coefficients are expected to wander as far as {USUAL_DRIFT} lets them in a short sample."
            )
        if self.prior.diagonal and len(training.panel.names) > 1:
            notes.append(
                "Errors are taken as uncorrelated across equations, so news on one variable reaches the others only "
                'with a lag. For nowcasts and scenarios, consider `covariance = "full"`.'
            )
        if self.prior.diagonal and self.prior.drift > 0:
            notes += training.centring_notes(self.spec.centre)
        return notes + self.whole.gap_notes()

    def _exhibits(self, last: Floats, step_sd: Floats, error_sd: Floats) -> list[Exhibit]:
        def rows(names: list[str], *columns: Floats) -> list[list[Cell]]:
            return [[name, *row] for name, row in zip(names, np.column_stack(columns).tolist(), strict=True)]

        panel, probabilities = self.regression.panel, [0.5, 0.05, 0.95]
        coefficients = Table(
            title=f"Coefficients in {panel.end}",
            columns=["Coefficient", "Median", "5%", "95%", "Fixed (OLS)", "Step (standard deviation)"],
            rows=rows(
                self.regression.coefficient_names,
                *np.quantile(last, probabilities, axis=0),
                fixed_coefficients(self.whole).ravel(),
                np.median(step_sd, axis=0),
            ),
            note="A step is a coefficient's change from one period to the next."
            + " The constant's is measured with centred regressors at their training averages."
            * bool(self.prior.training.centred(self.spec.centre).any()),
            digits=self.whole.digits,
        )
        errors = Table(
            title="Standard deviation of the errors",
            columns=["Equation", "Median", "5%", "95%", "Training sample"],
            rows=rows(
                list(panel.names),
                *np.quantile(error_sd, probabilities, axis=0),
                np.sqrt(self.prior.fit.covariance.diagonal()),
            ),
            digits=self.whole.digits,
        )
        return [Exhibit("Estimates", coefficients), Exhibit("Estimates", errors)]
