"""R gets' building blocks and conveniences: estimators, regressors, checks and exports."""

from pygets.regression.bare_fit import EquationResult
from pygets.regression.equations import model_matrix
from pygets.tools.checks import diagnostics, info_criterion, infocrit
from pygets.tools.conversion import as_arx, as_isat
from pygets.tools.estimators import dropvar, gmm, ols
from pygets.tools.exports import Export, eviews, stata
from pygets.tools.regressors import (
    eqwma,
    leqwma,
    periodicdummies,
    regressors_mean,
    regressors_variance,
)

__all__ = [
    "EquationResult",
    "Export",
    "as_arx",
    "as_isat",
    "diagnostics",
    "dropvar",
    "eqwma",
    "eviews",
    "gmm",
    "info_criterion",
    "infocrit",
    "leqwma",
    "model_matrix",
    "ols",
    "periodicdummies",
    "regressors_mean",
    "regressors_variance",
    "stata",
]
