"""Reasons to distrust a conjugate VAR's estimates."""

from macrofan.models.checks import dependent_columns
from macrofan.models.families.conjugate.tightness import Choice
from macrofan.models.families.conjugate.window import Window

_MAX_FITTED_SHARE = 2 / 3


def edge_remarks(choices: list[Choice], direct: bool) -> list[str]:
    remarks = []
    remedy = "Widen the grid to see." if choices[0].grid else "Fix the tightness to go beyond it."
    for side, edge, beyond in (("lower", choices[0].lowest, "tighter"), ("upper", choices[0].highest, "looser")):
        if steps := [str(step) for step, choice in enumerate(choices, 1) if choice.value == edge]:
            where = f" at horizon{'s' * (len(steps) > 1)} {', '.join(steps)}" if direct else ""
            remarks.append(
                f"The tightness is on the {side} edge of its range ({edge:.3g}){where}, so a {beyond} prior might "
                f"do better still. {remedy}"
            )
    return remarks


def overfitting_warnings(window: Window, choices: list[Choice]) -> list[str]:
    share = max(window.ridge(steps).fitted_share(choice.value) for steps, choice in enumerate(choices, 1))
    if share <= _MAX_FITTED_SHARE:
        return []
    return [
        f"The prior is loose for so short a sample: the model in effect fits {100 * share:.0f} parameters for every "
        "100 observations, so it is likely to forecast badly. Set a smaller tightness or lengthen the sample."
    ]


def dependence_warnings(window: Window) -> list[str]:
    system = window.system
    lagged = system.regressors(window.data, window.data.usable_rows(system.order))[:, system.fixed :]
    involved = dependent_columns(lagged, [system.names[each % len(system.names)] for each in system.lagged], 1e-9)
    if not involved:
        return []
    names = ", ".join(name for name in system.names if name in involved)
    return [
        f"The lags of {names} are linearly dependent, so the prior alone shares out their effect. "
        "Forecasts are sound, but do not read their coefficients one by one."
    ]
