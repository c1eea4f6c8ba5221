"""A study's shocks as they apply to one model, refused at once if they could not be identified."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from macrofan.arrays import Floats
from macrofan.data.panel import Panel
from macrofan.data.periods import parse_period
from macrofan.data.transforms import is_trending
from macrofan.data.variables import Column, VariableSpec
from macrofan.errors import InputError
from macrofan.forecasting.model_input import ModelInput
from macrofan.forecasting.study_data import StudyData
from macrofan.settings import require_known
from macrofan.study.shocks import MAX_RESPONSE_HORIZON, ShockSpec, binding_zeros

RESPONSE_YEARS = 5
MIN_INSTRUMENT_VALUES = 20
# Variables times shocks times periods, for each draw. The fewest draws of that many take 400 MB.
MAX_RESPONSES = 250_000


@dataclass(frozen=True, eq=False)
class Scheme:
    # Empty where the model's own shocks are used.
    shocks: Mapping[str, ShockSpec]
    # The last period after the impact that responses are reported for.
    horizon: int = 0
    # A value for each row of the panel, NaN where there is none.
    instrument: Floats | None = None
    columns: Mapping[str, Column] = field(default_factory=dict)

    @property
    def in_turn(self) -> dict[str, ShockSpec]:
        """As they are drawn: those that are given, then those with the most zeros that restrict anything."""
        zeros = {name: len(binding_zeros(shock, self.shocks)) for name, shock in self.shocks.items()}
        return dict(sorted(self.shocks.items(), key=lambda item: (not item[1].is_given, -zeros[item[0]])))

    def fingerprint(self) -> str:
        """With the data, since the parts add up to values that the model may never see, such as those set aside."""
        instrument = None if self.instrument is None else self.instrument.tolist()
        data = [(name, str(each.series.start), each.series.values.tolist()) for name, each in self.columns.items()]
        return hashlib.sha256(repr((self.shocks, self.horizon, instrument, data)).encode()).hexdigest()


def schemes_of(data: StudyData, inputs: Mapping[str, ModelInput]) -> tuple[dict[str, Scheme], list[str]]:
    """By model that has shocks to report, with a note on each VAR that the study's do not fit."""
    study, schemes, notes = data.study, {}, []
    needed = list(dict.fromkeys(name for shock in study.shocks.values() for name in shock.variables))
    known = list(study.shocks)
    for name, given in inputs.items():
        usual = min(max(RESPONSE_YEARS * given.panel.per_year, study.horizon), MAX_RESPONSE_HORIZON)
        columns = {each: data.columns[each] for each in given.panel.names}
        scheme = Scheme({}, study.response_horizon or usual, None, columns)
        absent = [each for each in needed if each not in given.panel.names]
        if study.shocks and given.spec.has_var_draws and not absent:
            schemes[name] = _checked(replace(scheme, shocks=study.shocks), data.for_model(name), given)
        elif own := given.spec.own_shock_names(given.panel):
            schemes[name] = scheme
            known += own
        elif study.shocks and given.spec.has_var_draws:
            notes.append(f"{name} has no named shocks, as it does not forecast {', '.join(absent)}.")
        known += given.panel.exogenous
    if study.shocks and not any(each.shocks for each in schemes.values()):
        raise InputError(
            f"Named shocks need a VAR with iterated forecasts of {', '.join(needed) or 'the variables'}, and this "
            "study has none. Add one, or remove the shocks.",
            ("shocks",),
        )
    for key in ("response_horizon", "shock_groups"):
        if getattr(study, key) and not schemes:
            raise InputError("This applies to named shocks and DSGE models. Name some shocks, or remove this.", (key,))
    require_known([each for group in study.shock_groups.values() for each in group], known, "shock", "shock_groups")
    return schemes, notes


def _checked(scheme: Scheme, data: StudyData, given: ModelInput) -> Scheme:
    panel = given.panel
    size = len(panel.names) + sum(1 if each.count == "bai_ng" else each.count for each in panel.factor_groups.values())
    if len(scheme.shocks) > size:
        raise InputError(
            f"{given.name} has {size} variables, and so at most {size} shocks. Remove some of "
            f"{', '.join(scheme.shocks)}.",
            ("shocks",),
        )
    if size**2 * max(scheme.horizon + 1, given.steps) > MAX_RESPONSES:
        raise InputError(
            f"{given.name} has too many variables to follow their shocks so far: {size} can be followed for "
            f"{MAX_RESPONSES // size**2 - 1} periods. Lower `response_horizon`, or use fewer variables.",
            ("shocks",),
        )
    for position, (name, shock) in enumerate(scheme.in_turn.items()):
        try:
            if (zeros := len(binding_zeros(shock, scheme.shocks))) > (room := size - 1 - position):
                raise InputError(
                    f"The shock {name} has {zeros} zeros, and in {given.name} there is room for {room}. Of "
                    f"{size} independent shocks, one may have {size - 1}, the next one fewer, and so on. Remove some."
                )
            if shock == ShockSpec() and (len(scheme.shocks) < size or [*scheme.shocks.values()].count(shock) > 1):
                raise InputError(f"Nothing identifies the shock {name}. Give it signs, an order or an instrument.")
            _require_changes(shock, panel)
            _require_episodes(shock, data, panel)
            if shock.instrument:
                scheme = replace(scheme, instrument=_instrument(shock, shock.instrument, data, panel))
        except InputError as error:
            raise error.within("shocks", name) from None
    return scheme


def _require_changes(shock: ShockSpec, panel: Panel) -> None:
    for variable, values in zip(panel.variables, panel.values.T, strict=True):
        twice = variable.transform in ("second_difference", "second_log_difference", "growth_difference")
        level = variable.transform == "log" or (variable.transform == "level" and is_trending(values))
        if variable.name in shock.long_run_zero and (twice or level):
            raise InputError(
                f"A long-run zero needs {variable.name} as a change or a growth rate. Change its `transform`.",
                ("long_run_zero",),
            )


def _require_episodes(shock: ShockSpec, data: StudyData, panel: Panel) -> None:
    for position, episode in enumerate(shock.narrative):
        try:
            row = parse_period(episode.period, data.frequency).ordinal - panel.start.ordinal
            if row not in panel.usable_rows(1):
                raise InputError(
                    f"{episode.period} is outside the sample, {panel.start + 1} to {panel.end}, or is kept out of "
                    "estimation. Choose another period."
                )
        except InputError as error:
            raise error.within("narrative", position, "period") from None


def _instrument(shock: ShockSpec, series: str, data: StudyData, panel: Panel) -> Floats:
    try:
        values = data.column(series, VariableSpec()).series.window(panel.start, len(panel)).copy()
        first = parse_period(shock.instrument_start or str(panel.start), data.frequency)
        values[: max(first.ordinal - panel.start.ordinal, 0)] = np.nan
        require_instrument(series, values[panel.usable_rows(1)])
    except InputError as error:
        raise InputError(str(error), ("instrument",)) from None
    return values


def require_instrument(series: str, values: Floats) -> None:
    known = values[~np.isnan(values)]
    if len(known) < MIN_INSTRUMENT_VALUES or not np.ptp(known) > 0:
        raise InputError(
            f"{series} has {len(known)} values in the sample. An instrument needs {MIN_INSTRUMENT_VALUES} or more, "
            "not all the same."
        )
