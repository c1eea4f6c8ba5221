"""What a maximum-likelihood fit reports: doubts about its optimum, estimates, regimes and criteria."""

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.periods import PERIOD_NOUN, frequency_of
from macrofan.exhibits import Cell, Exhibit, Table
from macrofan.models.families.tvp.damping import DAMPED_NOTE, draw_warnings
from macrofan.models.families.tvp.likelihood import Parameters
from macrofan.models.families.tvp.optimum import Optimum
from macrofan.models.findings import Diagnostics, Findings, MarginalDensity

_REGIMES = ("Calm", "Turbulent")


def likelihood_findings(
    fits: list[Optimum], candidates: list[Optimum], draws: int, explosive: float, *, damp: bool, brief: bool
) -> Findings:
    """`fits` has one regime, then two if asked; `candidates` are the lag lengths that were compared."""
    fit = fits[-1]
    method = "maximum likelihood, " + ("Kalman filter" if len(fits) == 1 else "Kim's filter")
    diagnostics = Diagnostics(
        method=method, observations=fit.likelihood.regression.observations, draws=draws, explosive_share=explosive
    )
    warnings = _doubts(fits, candidates) + draw_warnings(diagnostics, "Difference trending series.", damp=damp)
    notes = [DAMPED_NOTE] * damp + _notes(fits, candidates)
    if brief:
        return Findings(diagnostics=diagnostics, warnings=warnings, notes=notes)
    estimates, errors = _quantities(fit.parameters), fit.standard_errors(_quantities)
    if np.isnan(errors).all():
        warnings.append(
            "The likelihood is flat in some direction at its maximum, so there are no standard errors and the data "
            "do not pin the estimates down. Use fewer lags or regimes, or `tvp_var`."
        )
    pairs: list[list[Cell]] = [
        [float(value), None if np.isnan(error) else float(error)]
        for value, error in zip(estimates, errors, strict=True)
    ]
    tables = [_estimates_table(fit, pairs), _criteria_table(fits, "Likelihood")]
    if len(fits) > 1:
        tables.insert(0, _regimes_table(fit, pairs[-2:]))
    if candidates:
        tables.append(_criteria_table(candidates, "Choice of lags"))
    return Findings(
        diagnostics=diagnostics,
        warnings=warnings,
        notes=notes,
        exhibits=[Exhibit("Estimates", table) for table in tables],
        marginal_density=_schwarz_density(fit),
    )


def _doubts(fits: list[Optimum], candidates: list[Optimum]) -> list[str]:
    fit, warnings = fits[-1], []
    width, terms = fit.likelihood.width, np.array(fit.likelihood.regression.terms)
    lower, upper = fit.at_bounds.T
    if not all(each.converged for each in (fit, *candidates)):
        warnings.append(
            "The search stopped before it reached a maximum of the likelihood, so these are only the best values "
            "found. Use fewer lags or regimes, or `tvp_var`."
        )
    if lower[:width].all():
        warnings.append(
            "No coefficient drifts: the maximum lies on a boundary. Maximum likelihood often misses slow drift, and "
            "the bands allow for none. To allow for it, use `tvp_var`."
        )
    if upper[:width].any():
        warnings.append(
            "Drift takes the place of the errors: the maximum lies on a boundary where coefficients follow every "
            f"shock (most of all on {', '.join(terms[upper[:width]])}). This happens when shocks vary in size over "
            f"time. Use {'`regimes = 2` or ' * (len(fits) == 1)}`tvp_var`, or difference trending series."
        )
    if len(fits) == 1:
        return warnings
    if lower[-3] or fit.bic >= fits[0].bic:
        found = "the two regimes have the same variance" if lower[-3] else "the Schwarz criterion prefers one regime"
        warnings.append(
            f"The data show no clear regimes: {found}. Their probabilities and durations mean little. "
            "Use `regimes = 1`."
        )
    if not lower[-3] and (upper[-3:].any() or lower[-2:].any()):
        warnings.append(
            "A regime never lasts, never ends or has an extreme variance: the maximum lies on a boundary, as happens "
            "when a regime stands for a single outlier or break. Exclude those periods, or use `regimes = 1`."
        )
    return warnings


def _notes(fits: list[Optimum], candidates: list[Optimum]) -> list[str]:
    fit, notes = fits[-1], []
    regression = fit.likelihood.regression
    if candidates:
        how = ", with one regime" * (len(fits) > 1)
        notes.append(f"Lags: {regression.lags}, chosen by the Schwarz criterion from 1 to {len(candidates)}{how}.")
    still = fit.at_bounds[: fit.likelihood.width, 0]
    if still.any() and not still.all():
        names = ", ".join(np.array(regression.terms)[still])
        notes.append(f"The drift is estimated on its boundary, zero, for {names}: those coefficients do not move.")
    agreeing = sum(value > fit.log_likelihood - 0.01 for value in fit.reached)
    if agreeing < len(fit.reached):
        notes.append(
            f"The likelihood has several peaks; {agreeing} of {len(fit.reached)} searches reached the highest."
        )
    return notes + regression.centring_notes(fit.likelihood.centre) + regression.gap_notes()


def _quantities(parameters: Parameters) -> Floats:
    """The rows of the table of estimates, then any expected durations."""
    covariance = parameters.error_root @ parameters.error_root.T
    sd = np.sqrt(covariance.diagonal())
    parts = [np.sqrt(parameters.drift), sd, (covariance / np.outer(sd, sd))[np.triu_indices(len(sd), 1)]]
    if len(parameters.scales) > 1:
        staying = parameters.transition.diagonal()
        parts += [parameters.scales[1:], staying, 1 / (1 - staying)]
    return np.concatenate(parts)


def _estimates_table(fit: Optimum, pairs: list[list[Cell]]) -> Table:
    regression, switching = fit.likelihood.regression, len(fit.parameters.scales) > 1
    names = regression.panel.names
    labels = [f"Drift on {term}" for term in regression.terms]
    labels += [f"Error of {name}, standard deviation{' when calm' * switching}" for name in names]
    labels += [f"Errors of {one} and {other}, correlation" for i, one in enumerate(names) for other in names[i + 1 :]]
    if switching:
        labels += [
            "Variance when turbulent over calm",
            *(f"Probability of staying {each.lower()}" for each in _REGIMES),
        ]
    return Table(
        title="Maximum-likelihood estimates",
        columns=["Parameter", "Estimate", "Standard error"],
        rows=[[label, *pair] for label, pair in zip(labels, pairs, strict=False)],
        note="Drift is the standard deviation of a coefficient's step, for a regressor of unit size, over that of the "
        "equation's error. An estimate on a boundary has no standard error.",
        digits=regression.digits,
    )


def _regimes_table(fit: Optimum, durations: list[list[Cell]]) -> Table:
    parameters, noun = fit.parameters, PERIOD_NOUN[frequency_of(fit.likelihood.regression.start)]
    return Table(
        title="Regimes",
        columns=[
            "Regime",
            f"Expected duration ({noun}s)",
            "Standard error",
            "Share of time",
            "Size of shocks (calm = 1)",
        ],
        rows=[
            [name, *duration, float(share), float(np.sqrt(scale))]
            for name, duration, share, scale in zip(
                _REGIMES, durations, parameters.shares, parameters.scales, strict=True
            )
        ],
    )


def _criteria_table(fits: list[Optimum], title: str) -> Table:
    likelihood = fits[0].likelihood
    first = likelihood.regression.start + int(np.argmax(likelihood.scored))
    return Table(
        title=title,
        columns=["Lags", "Regimes", "Parameters", "Log-likelihood", "Schwarz criterion (BIC)"],
        rows=[
            [fit.likelihood.regression.lags, len(fit.parameters.scales), len(fit.point), fit.log_likelihood, fit.bic]
            for fit in fits
        ],
        note=f"On the same {likelihood.scored.sum()} observations from {first}; earlier ones start the filter. "
        "A lower criterion is better.",
    )


def _schwarz_density(fit: Optimum) -> MarginalDensity:
    """Over all observed periods, so that it compares with other models'.

    The first coefficients get the unit-information prior, for which Schwarz's penalty stands (Kass and Wasserman
    1995), and are integrated out by the filter; the other parameters pay that penalty itself.
    """
    regression = fit.likelihood.regression
    densities = fit.likelihood.log_densities(fit.parameters, unit_information=True)
    value = float(densities.sum() - len(fit.point) / 2 * np.log(regression.observations))
    rows = regression.first + np.flatnonzero(regression.observed)
    return MarginalDensity.of(value, "Schwarz approximation", regression.panel, rows)
