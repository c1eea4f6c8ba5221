"""Diagnostics, notes and tables from the Bayesian time-varying VAR's draws, whichever sampler made them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from macrofan.arrays import Floats
from macrofan.exhibits import Cell, Exhibit, Table
from macrofan.models.families.tvp.damping import DAMPED_NOTE, draw_warnings
from macrofan.models.families.tvp.paths import fixed_coefficients
from macrofan.models.families.tvp.regression import Regression, in_data_units
from macrofan.models.families.tvp.shrinkage_prior import ShrinkagePrior, error_scales
from macrofan.models.families.tvp.training_prior import USUAL_DRIFT, TrainingPrior
from macrofan.models.findings import Findings
from macrofan.models.shared.convergence import diagnose_chains, explosive_share

if TYPE_CHECKING:
    from macrofan.models.families.tvp.bayesian import TvpVar

_IF_EXPLOSIVE = 'Use `prior = "minnesota"`, lower `drift`, or difference trending series.'
_IF_STILL_EXPLOSIVE = "Lower `drift` or `tightness`, or difference trending series."


@dataclass(frozen=True, eq=False)
class Estimates:
    spec: "TvpVar"
    whole: Regression
    regression: Regression
    prior: TrainingPrior | ShrinkagePrior
    # (draws, states), on the prior's standardised regressors.
    last_states: Floats
    step_sd: Floats
    # (draws, equations, equations), in the last period.
    error_roots: Floats

    def findings(self, also_monitored: Mapping[str, Floats], *, backtest: bool) -> Findings:
        spec, variables, names = self.spec, self.whole.panel.names, self.whole.coefficient_names
        coefficients = in_data_units(self.last_states, self.prior.basis)
        last, error_sd = coefficients.reshape(len(coefficients), -1), np.linalg.norm(self.error_roots, axis=2)
        step_sd = self.step_sd * np.tile(self.prior.basis.diagonal(), len(variables))
        monitored = {f"the coefficient of {name}": draws for name, draws in zip(names, last.T, strict=True)}
        monitored |= {f"the errors of {name}": sd for name, sd in zip(variables, error_sd.T, strict=True)}
        if spec.drift != 0:
            monitored |= {f"the drift of {name}": sd for name, sd in zip(names, step_sd.T, strict=True)}
        monitored.update(also_monitored)
        explosive = explosive_share(coefficients[..., : len(variables) * spec.lags])
        diagnostics = diagnose_chains("Gibbs sampler", self.regression.observations, spec.chains, monitored, explosive)
        remedy = _IF_STILL_EXPLOSIVE if spec.shrinks else _IF_EXPLOSIVE
        return Findings(
            diagnostics=diagnostics,
            warnings=draw_warnings(diagnostics, remedy, damp=spec.damp_explosive),
            notes=[DAMPED_NOTE] * spec.damp_explosive + self._notes(),
            exhibits=[] if backtest else self._exhibits(last, step_sd, error_sd),
        )

    def _notes(self) -> list[str]:
        spec, prior, several = self.spec, self.prior, len(self.whole.panel.names) > 1
        notes = self._training_notes(prior) if isinstance(prior, TrainingPrior) else []
        if spec.shrinks and spec.prior is None:
            notes.append('With stochastic volatility the prior is the Minnesota one, unless `prior = "training"`.')
        if spec.covariance == "diagonal" and several:
            notes.append(
                "Errors are taken as uncorrelated across equations, so news on one variable reaches the others only "
                'with a lag. For nowcasts and scenarios, consider `covariance = "full"`.'
            )
        if spec.covariance == "full" and spec.by_equation and spec.drift != 0:
            notes.append("Errors may be correlated. The steps of the coefficients are taken as independent.")
        if isinstance(prior, TrainingPrior) and prior.diagonal and prior.drift > 0:
            notes += prior.training.centring_notes(spec.centre)
        return notes + self.whole.gap_notes()

    def _training_notes(self, prior: TrainingPrior) -> list[str]:
        training = prior.training
        use = "are used again in estimation" if self.spec.reuse_training else "are not used again"
        notes = [
            f"The prior is least squares on the {training.observations} observations from {training.start} to "
            f"{training.start + (len(training.values) - 1)}, which {use}."
        ]
        if flat := np.array(training.terms)[training.flat[0]].tolist():
            notes.append(f"Flat in those years, and so given a vague prior: {', '.join(flat)}.")
        if pegged := np.array(training.panel.names)[training.flat[1]].tolist():
            notes.append(f"The prior takes the size of the errors of {', '.join(pegged)} from the whole sample.")
        if self.spec.drift is None and prior.drift < USUAL_DRIFT:
            notes.append(
                f"Drift is set to {prior.drift:.2g}, so that over these {len(self.regression.values)} periods "
                f"coefficients are expected to wander as far as {USUAL_DRIFT} lets them in a short sample."
            )
        return notes

    def _exhibits(self, last: Floats, step_sd: Floats, error_sd: Floats) -> list[Exhibit]:
        def rows(names: list[str], *columns: Floats) -> list[list[Cell]]:
            return [[name, *row] for name, row in zip(names, np.column_stack(columns).tolist(), strict=True)]

        panel, prior, probabilities = self.regression.panel, self.prior, [0.5, 0.05, 0.95]
        if isinstance(prior, TrainingPrior):
            label, reference = "Training sample", np.sqrt(prior.fit.covariance.diagonal())
            centring = " The constant's is measured with centred regressors at their training averages."
            centring *= bool(prior.training.centred(self.spec.centre).any())
        else:
            label, reference = "Own autoregression", error_scales(self.whole)
            centring = " The constant's is measured with the regressors at their averages."
        coefficients = Table(
            title=f"Coefficients in {panel.end}",
            columns=["Coefficient", "Median", "5%", "95%", "Fixed (OLS)", "Step (standard deviation)"],
            rows=rows(
                self.regression.coefficient_names,
                *np.quantile(last, probabilities, axis=0),
                fixed_coefficients(self.whole).ravel(),
                np.median(step_sd, axis=0),
            ),
            note=f"A step is a coefficient's change from one period to the next.{centring}",
            digits=self.whole.digits,
        )
        errors = Table(
            title="Standard deviation of the errors" + f" in {panel.end}" * self.spec.stochastic,
            columns=["Equation", "Median", "5%", "95%", label],
            rows=rows(list(panel.names), *np.quantile(error_sd, probabilities, axis=0), reference),
            digits=self.whole.digits,
        )
        return [Exhibit("Estimates", coefficients), Exhibit("Estimates", errors)]
