"""The heterogeneous log-ARCH-X model of a series with mean zero."""

from pygets.models.larch.entry import larch
from pygets.models.larch.estimator import larch_estfun
from pygets.models.larch.result import LarchGetsResult, LarchResult
from pygets.models.larch.simulation import larch_sim

__all__ = ["LarchGetsResult", "LarchResult", "larch", "larch_estfun", "larch_sim"]
