"""General-to-specific model selection and indicator saturation."""

import ast as _ast
import importlib as _importlib
import importlib.util as _util
import typing as _typing


def _read_homes() -> dict[str, str]:
    """The module of each name that the block below imports, or none if the source is absent."""
    source = getattr(__spec__.loader, "get_source", lambda _: None)(__name__) or ""
    blocks = (node for node in _ast.parse(source).body if isinstance(node, _ast.If))
    imports = (node for block in blocks for node in block.body if isinstance(node, _ast.ImportFrom))
    return {alias.name: str(node.module) for node in imports for alias in node.names}


_HOMES = _read_homes()

# Editors and type checkers read these imports. At run time each waits until its name is used.
if _typing.TYPE_CHECKING or not _HOMES:
    from pygets import datasets, power, shapes, simulate, tools
    from pygets.core.errors import (
        ConvergenceWarning,
        DataWarning,
        InferenceWarning,
        PygetsError,
        PygetsWarning,
        SelectionWarning,
    )
    from pygets.dynamic_logit import (
        LogitxGetsResult,
        LogitxResult,
        dlogitx,
        dlogitx_sim,
        logit,
        logitx,
        logitx_sim,
    )
    from pygets.io import read_data
    from pygets.log_arch import LarchGetsResult, LarchResult, larch, larch_estfun, larch_sim
    from pygets.panel import Attribution, PanelResult, Robustness
    from pygets.panel.isatpanel import isatpanel
    from pygets.regression.arx import arx
    from pygets.regression.forecast.backtest import Backtest
    from pygets.regression.forecast.evaluation import Evaluation
    from pygets.regression.forecast.monitor import Monitor
    from pygets.regression.long_run.long_run import LongRunResult
    from pygets.regression.recursive import RecursiveResult, recursive
    from pygets.regression.restrictions import WaldResult
    from pygets.regression.result import ArxResult
    from pygets.regression.risk import expected_shortfall, value_at_risk
    from pygets.saturation.after_isat import (
        IsatTestResult,
        biascorr,
        isatdates,
        isattest,
        isatvar,
        isatvarcorrect,
        isvarcor,
        isvareffcor,
    )
    from pygets.saturation.errors.result import Errors
    from pygets.saturation.indicator_matrices import iim, sim, tim
    from pygets.saturation.isat import isat
    from pygets.saturation.outliers import (
        DistortBootResult,
        DistortTestResult,
        IsatLoopResult,
        OutlierScaleResult,
        OutlierTestResult,
        distorttest,
        distorttestboot,
        isatloop,
        outlierscaletest,
        outliertest,
        vargaugeiis,
    )
    from pygets.saturation.result import IsatResult
    from pygets.selection.blocks_fun import BlocksFunResult, blocks_fun
    from pygets.selection.gets_fun import GetsFunResult, gets_fun
    from pygets.selection.getsm import gets, getsm, getsv
    from pygets.selection.result import GetsResult
    from pygets.stability.breakpoints import BreakpointsResult, breakpoints
    from pygets.stability.sexo import SexoResult, sexo_test
    from pygets.stability.supwald import (
        SupWaldResult,
        supwald,
        supwald_critical_value,
        supwald_pvalue,
    )
    from pygets.stability.vecm import (
        VecmBreaksResult,
        VecmResult,
        VecmTestResult,
        vecm,
        vecm_breaks,
    )
    from pygets.tools import (
        as_arx,
        as_isat,
        diagnostics,
        dropvar,
        eqwma,
        eviews,
        gmm,
        info_criterion,
        infocrit,
        leqwma,
        ols,
        periodicdummies,
        regressors_mean,
        regressors_variance,
        stata,
    )
    from pygets.tools.comparison import ModelTable, table
else:

    def __getattr__(name: str) -> object:
        home = _HOMES.get(name, __name__)
        if home != __name__:
            globals()[name] = getattr(_importlib.import_module(home), name)
        elif name.isidentifier() and name[0] != "_" and _util.find_spec(f"{__name__}.{name}"):
            _importlib.import_module(f"{__name__}.{name}")
        else:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.3.0"

__all__ = [
    "ArxResult",
    "Attribution",
    "Backtest",
    "BlocksFunResult",
    "BreakpointsResult",
    "ConvergenceWarning",
    "DataWarning",
    "DistortBootResult",
    "DistortTestResult",
    "Errors",
    "Evaluation",
    "GetsFunResult",
    "GetsResult",
    "InferenceWarning",
    "IsatLoopResult",
    "IsatResult",
    "IsatTestResult",
    "LarchGetsResult",
    "LarchResult",
    "LogitxGetsResult",
    "LogitxResult",
    "LongRunResult",
    "ModelTable",
    "Monitor",
    "OutlierScaleResult",
    "OutlierTestResult",
    "PanelResult",
    "PygetsError",
    "PygetsWarning",
    "RecursiveResult",
    "Robustness",
    "SelectionWarning",
    "SexoResult",
    "SupWaldResult",
    "VecmBreaksResult",
    "VecmResult",
    "VecmTestResult",
    "WaldResult",
    "arx",
    "as_arx",
    "as_isat",
    "biascorr",
    "blocks_fun",
    "breakpoints",
    "datasets",
    "diagnostics",
    "distorttest",
    "distorttestboot",
    "dlogitx",
    "dlogitx_sim",
    "dropvar",
    "eqwma",
    "eviews",
    "expected_shortfall",
    "gets",
    "gets_fun",
    "getsm",
    "getsv",
    "gmm",
    "iim",
    "info_criterion",
    "infocrit",
    "isat",
    "isatdates",
    "isatloop",
    "isatpanel",
    "isattest",
    "isatvar",
    "isatvarcorrect",
    "isvarcor",
    "isvareffcor",
    "larch",
    "larch_estfun",
    "larch_sim",
    "leqwma",
    "logit",
    "logitx",
    "logitx_sim",
    "ols",
    "outlierscaletest",
    "outliertest",
    "periodicdummies",
    "power",
    "read_data",
    "recursive",
    "regressors_mean",
    "regressors_variance",
    "sexo_test",
    "shapes",
    "sim",
    "simulate",
    "stata",
    "supwald",
    "supwald_critical_value",
    "supwald_pvalue",
    "table",
    "tim",
    "tools",
    "value_at_risk",
    "vargaugeiis",
    "vecm",
    "vecm_breaks",
]
