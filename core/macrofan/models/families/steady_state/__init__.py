"""VARs written around their steady states: constant (Villani, 2009) or drifting (Louzis, 2016)."""

from macrofan.models.families.steady_state.spec import SteadyStateVar

__all__ = ["SteadyStateVar"]
