"""The drift is a share of the prior's standard deviation, so a vague prior sets the steady state adrift."""

import numpy as np

from macrofan.arrays import Floats
from macrofan.concerns import Concern, Edit, Remedy, listed
from macrofan.data.panel import Panel

# A steady state's step in one period, over its variable's standard deviation. The defaults give the second.
LOOSE_STEP, USUAL_STEP = 0.5, 0.08


def loose_drift(name: str, panel: Panel, drift: float, prior_sd: Floats) -> list[Concern]:
    spread = panel.values[panel.included].std(axis=0)
    steps = drift * prior_sd / np.where(spread > 0, spread, np.inf)
    if steps.max() <= LOOSE_STEP:
        return []
    worst, calmer = int(steps.argmax()), float(f"{drift * USUAL_STEP / steps.max():.1g}")
    loose = [variable for variable, step in zip(panel.names, steps, strict=True) if step > LOOSE_STEP]
    concern = Concern(
        check="loose_drift",
        message=f"The steady state of {listed(loose)} drifts too fast to anchor the forecast, which widens the bands. "
        f"Its step is `drift` times the prior's sd: for {panel.names[worst]}, {drift:g} \N{MULTIPLICATION SIGN} "
        f"{prior_sd[worst]:.3g} = {drift * prior_sd[worst]:.3g} each period, where the data's own sd is "
        f"{spread[worst]:.2g}.",
        advice=f"Set `drift = {calmer:g}`, or give `steady_state` a smaller sd.",
        remedies=[Remedy(f"Set the drift to {calmer:g}", [Edit(("models", name, "drift"), calmer)])],
    )
    return [concern]
