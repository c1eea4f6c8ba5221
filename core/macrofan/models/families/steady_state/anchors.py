"""What a drifting steady state is tied to: a value today, or a series such as a survey of long-run expectations."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from macrofan.arrays import Floats
from macrofan.data.panel import Panel, PlainSeries
from macrofan.errors import InputError
from macrofan.settings import Settings, refers_to, require_known, when_empty

# Further than this many of the variable's standard deviations from its average, an anchor is in other units.
_IMPLAUSIBLE_SD = 5


class Anchor(Settings):
    value: float | None = Field(None, json_schema_extra=when_empty("None"))
    """Where the steady state is today, such as an inflation target, in the variable's units."""
    series: str | None = Field(None, min_length=1, json_schema_extra=refers_to("series") | when_empty("None"))
    """A series that measures the steady state, in the variable's units. It may start late and have gaps."""
    sd: float = Field(gt=0)
    """How far the steady state may lie from it: 95% of the time within twice this."""

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.value is None) == (self.series is None):
            raise InputError("Give either a `value` or a `series`, and not both.", ("value",))
        return self


def anchor_readings(panel: Panel, anchors: Mapping[str, Anchor], centre: Floats) -> Floats:
    """(2, variables, periods): each reading less `centre`, then its precision, which is zero where there is none."""
    readings = np.zeros((2, len(panel.names), len(panel)))
    for name, anchor in anchors.items():
        column, values = panel.names.index(name), _values(panel, anchor)
        readings[:, column] = np.nan_to_num(values - centre[column]), ~np.isnan(values) / anchor.sd**2
    return readings


def check_anchors(panel: Panel, anchors: Mapping[str, Anchor], lags: int) -> None:
    require_known(list(anchors), panel.names, "variable", "anchors")
    for name, anchor in anchors.items():
        values, own = _values(panel, anchor)[panel.first_row(lags) :], panel.values[:, panel.names.index(name)]
        if np.isnan(values).all():
            continue
        if abs(np.nanmean(values) - np.nanmean(own)) > _IMPLAUSIBLE_SD * np.nanstd(own):
            raise InputError(
                f"This ties {name} to about {np.nanmean(values):.3g}, but {name} averages {np.nanmean(own):.3g}. "
                "Give it in the variable's units, after its transform and scale.",
                ("anchors", name),
            )


def anchor_notes(panel: Panel, anchors: Mapping[str, Anchor], lags: int) -> list[str]:
    notes = []
    for name, anchor in anchors.items():
        first = panel.first_row(lags)
        rows = first + np.flatnonzero(~np.isnan(_values(panel, anchor)[first:]))
        if anchor.series is None:
            notes.append(f"The steady state of {name} is tied to {anchor.value:g} in the sample's last period.")
        elif len(rows):
            notes.append(f"The steady state of {name} is tied to {anchor.series} from {panel.start + int(rows[0])}.")
        else:
            notes.append(f"{anchor.series} has no value in the sample, so {name}'s steady state is not tied to it.")
    return notes


def _values(panel: Panel, anchor: Anchor) -> Floats:
    if anchor.series is not None:
        return panel.side_inputs(PlainSeries)[anchor.series].values
    return np.append(np.full(len(panel) - 1, np.nan), anchor.value or 0.0)
