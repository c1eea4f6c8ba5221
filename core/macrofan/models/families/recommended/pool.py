"""The members' draws, side by side, as those of one model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from macrofan.concerns import listed
from macrofan.data.panel import Panel
from macrofan.exhibits import Cell, Exhibit, Table
from macrofan.models.base import Posterior
from macrofan.models.families.recommended.recipes import Member
from macrofan.models.families.recommended.views import Viewed
from macrofan.models.findings import Findings, StatePath
from macrofan.models.linear import LinearForecast, thinned
from macrofan.models.predictive import Predictive
from macrofan.models.shared.convergence import convergence_warnings
from macrofan.models.shared.foreign_block import FOREIGN_NOTE
from macrofan.models.shared.pooled_draws import joined_forms, joined_paths
from macrofan.models.var_draws import VarDraws

# Numbers that one member's responses may hold while its paths are simulated, and the fewest draws to take.
_RESPONSE_NUMBERS, _FEWEST_DRAWS = 10**7, 300
_SHOWN_STATES = ("volatility", "outlier_probability", "shadow_rate")


@dataclass(frozen=True, eq=False)
class Pool(Posterior):
    recipe: int
    members: list[Member]
    fitted: list[Viewed]
    # Of each member.
    draws: int

    def linear_forecast(self, panel: Panel, horizon: int, rng: Generator, max_draws: int | None) -> LinearForecast:
        share = self.draws if max_draws is None else min(max(max_draws // len(self.fitted), 1), self.draws)
        return joined_forms(list(self._forms(panel, horizon, rng, share)))

    def predict(self, panel: Panel, horizon: int, rng: Generator) -> Predictive:
        share = min(max(_RESPONSE_NUMBERS // (horizon * len(panel.names) ** 2), _FEWEST_DRAWS), self.draws)
        return joined_paths([form.simulate(rng) for form in self._forms(panel, horizon, rng, share)])

    def _forms(self, panel: Panel, horizon: int, rng: Generator, share: int) -> Iterator[LinearForecast]:
        """The same number of draws from every member, however each rounds and thins its own."""
        count = len(range(self.draws)[thinned(self.draws, share)])
        for member, fitted in zip(self.members, self.fitted, strict=True):
            form = fitted.linear_forecast(panel, horizon, rng, None if count == self.draws else count)
            form = form if len(form.mean) == count else form.select(np.arange(count) * len(form.mean) // count)
            assert form.shock_scale is not None
            yield replace(form, shock_scale=member.shock_share * form.shock_scale)

    def var_draws(self, panel: Panel, rng: Generator, max_draws: int) -> list[VarDraws]:
        share = max(max_draws // len(self.fitted), 1)
        return [draws for each in self.fitted for draws in each.var_draws(panel, rng, share)]

    def states(self, last_only: bool = False) -> list[StatePath]:
        """Each from the first member that has it."""
        found: dict[tuple[str, str], StatePath] = {}
        for member in self.fitted:
            for path in member.states(last_only):
                found.setdefault((path.state, path.variable), path)
        return [path for path in found.values() if path.state in _SHOWN_STATES]

    def findings(self) -> Findings:
        parts = {member.name: each.findings() for member, each in zip(self.members, self.fitted, strict=True)}
        # A rate may have a root near 1 and do no harm. What runs away in the forecast is judged there.
        diagnostics = replace(
            Findings.of_parts(parts).diagnostics,
            method="a pool of Gibbs samplers",
            draws=self.draws * len(parts),
            explosive_share=None,
        )
        made_of = listed([f"a {member.name}" for member in self.members])
        opening = "An equal pool of" if len(parts) > 1 else "For these variables the pool has one member:"
        notes = [f"{opening} {made_of}, with stochastic volatility (recipe {self.recipe})."]
        notes += dict.fromkeys(
            note
            for part in parts.values()
            for note in part.notes
            if "shadow rate" in note or note.startswith(FOREIGN_NOTE)
        )
        rows: list[list[Cell]] = [
            [
                member.name,
                f"{1 / len(parts):.0%}",
                member.description,
                part.diagnostics.max_r_hat,
                round(part.diagnostics.min_ess or 0),
            ]
            for member, part in zip(self.members, parts.values(), strict=True)
        ]
        columns = ["Member", "Weight", "Specification", "R-hat", "Effective draws"]
        note = (
            f"Future shocks are {self.members[0].shock_share:.0%} of their estimated size, since at full size the "
            "bands proved too wide in back-tests."
        )
        table = Table(
            title=f"What the forecast is made of (recipe {self.recipe})", columns=columns, rows=rows, note=note
        )
        return Findings(
            diagnostics=diagnostics,
            warnings=convergence_warnings(diagnostics, has_burn_in=False),
            notes=notes,
            exhibits=[Exhibit("Members", table)],
        )
