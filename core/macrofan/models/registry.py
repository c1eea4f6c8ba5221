"""Every model family. A new one is its import and one more line in the union."""

from typing import Annotated, get_args

from pydantic import Field

from macrofan.models.base import ModelSpec
from macrofan.models.families.autoregression import Autoregression
from macrofan.models.families.combination import Combination
from macrofan.models.families.conjugate.spec import ConjugateVar
from macrofan.models.families.dsge.hybrid import DsgeVar
from macrofan.models.families.dsge.structural import Dsge
from macrofan.models.families.minnesota_var import MinnesotaVar
from macrofan.models.families.naive import HistoricalMean, RandomWalk
from macrofan.models.families.nowcast.blocked_var import BlockedVar
from macrofan.models.families.nowcast.bridge import Bridge
from macrofan.models.families.nowcast.dynamic_factor import DynamicFactor
from macrofan.models.families.recent_mean import RecentMean
from macrofan.models.families.recommended import Recommended
from macrofan.models.families.steady_state import SteadyStateVar
from macrofan.models.families.tvp.bayesian import TvpVar
from macrofan.models.families.tvp.maximum_likelihood import TvpVarMl
from macrofan.models.families.var import Var

AnyModel = Annotated[
    Recommended
    | SteadyStateVar
    | MinnesotaVar
    | ConjugateVar
    | TvpVar
    | TvpVarMl
    | Dsge
    | DsgeVar
    | DynamicFactor
    | Bridge
    | BlockedVar
    | Var
    | Autoregression
    | RandomWalk
    | HistoricalMean
    | RecentMean
    | Combination,
    Field(discriminator="kind"),
]

MODEL_KINDS: dict[str, type[ModelSpec]] = {
    spec.model_fields["kind"].default: spec for spec in get_args(get_args(AnyModel)[0])
}
