"""The best forecast we know how to make with no settings: an equal pool of VARs with stochastic volatility."""

from macrofan.models.families.recommended.spec import Recommended

__all__ = ["Recommended"]
