"""The autoregressive logit model with covariates."""

from pygets.models.logit.entry import dlogitx, logit, logitx
from pygets.models.logit.result import LogitxGetsResult, LogitxResult
from pygets.models.logit.simulation import dlogitx_sim, logitx_sim

__all__ = [
    "LogitxGetsResult",
    "LogitxResult",
    "dlogitx",
    "dlogitx_sim",
    "logit",
    "logitx",
    "logitx_sim",
]
