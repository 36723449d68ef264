"""The one file of late imports: what a result asks of the packages that are built on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING

from pygets.core.aliases import (
    ColumnLike,
    Data,
    Date,
    Fit,
    Lags,
    Names,
    RegressorsLike,
)
from pygets.core.options import Arguments
from pygets.core.parallel import Seed
from pygets.core.public import as_method, describe_like, public
from pygets.regression.mean_equation import MeanEquation

if TYPE_CHECKING:
    from pygets.report.summary import Block
    from pygets.saturation.isat import isat as _isat
    from pygets.saturation.result import IsatResult
    from pygets.selection.getsm import getsm as _getsm
    from pygets.stability.sexo import SexoResult
    from pygets.stability.supwald import SupWaldResult
    from pygets.stability.vecm import vecm_breaks as _vecm_breaks


class Analyses(MeanEquation):
    """`complete_methods` adds the three methods whose signatures are their functions' own."""

    if TYPE_CHECKING:
        gets = _getsm  # type: ignore[has-type, unused-ignore]
        isat = _isat  # type: ignore[has-type, unused-ignore]
        vecm_breaks = _vecm_breaks

    @public
    def sexo_test(
        self,
        variables: Names | None = None,
        *,
        method: str = "saturation",
        marginal: int | str | Mapping[str, int | str | Fit] | None = None,
        t_pval: float | None = None,
        robust: bool | None = None,
        whiten: bool = True,
        data: Data | None = None,
        mc: bool = True,
        ar: Lags | None = None,
        mxreg: RegressorsLike | None = None,
        time: ColumnLike | None = None,
        missing: str = "raise",
        formula_engine: str = "r",
    ) -> SexoResult:
        """Test whether this equation shifts when its regressors' processes do: `sexo_test`.

        Returns
        -------
        SexoResult
            The tests of super exogeneity, and the marginal models.
        """
        arguments = Arguments(locals())
        from pygets.stability.sexo.sexo import sexo_test

        return arguments.pass_to(sexo_test, self, data=data)

    @public
    def supwald(
        self,
        test: str = "CM",
        *,
        trim: float = 0.15,
        vcov_type: str | None = None,
        keep_indicators: bool = False,
        whiten: bool = True,
        mean_break: Date | None = None,
        functional: str = "sup",
        trim_rule: str = "paper",
        n_boot: int | None = None,
        bootstrap: str | None = None,
        n_sim: int = 19999,
        seed: Seed = None,
        n_jobs: int | None = 1,
        data: Data | None = None,
        mc: bool = True,
        ar: Lags | None = None,
        mxreg: RegressorsLike | None = None,
        time: ColumnLike | None = None,
        missing: str = "raise",
        formula_engine: str = "r",
    ) -> SupWaldResult:
        """Test for a break in mean or variance at an unknown date, as `supwald` does.

        Returns
        -------
        SupWaldResult
            The six tests, with the date of the break.
        """
        arguments = Arguments(locals())
        from pygets.stability.supwald.supwald import supwald

        return arguments.pass_to(supwald, self, data=data)


def outlier_blocks(fit: IsatResult) -> list[Block]:
    from pygets.saturation.outliers.distortion import outlier_blocks

    return outlier_blocks(fit)


_METHODS = {  # what each does, and what it returns
    "gets": (
        "Select among this model's regressors, as `getsm` does.",
        "The selected model, with the search's paths and terminals.",
    ),
    "isat": (
        "Saturate this model, as `isat` does.",
        "The model with the indicators that were kept.",
    ),
    "vecm_breaks": (
        "Test break dates in the system of this model's variables, as `vecm_breaks` does.",
        "The test of each scenario, and the verdict on them all.",
    ),
}


def complete_methods() -> None:
    """Once all is imported, make functions methods, with options described in the same words."""
    from pygets.saturation.isat import isat
    from pygets.selection.getsm import getsm
    from pygets.stability.sexo import sexo_test
    from pygets.stability.supwald import supwald
    from pygets.stability.vecm import vecm_breaks

    data = ("data", "mc", "ar", "ewma", "mxreg", "weights", "time", "missing", "formula_engine")
    fixed = dict.fromkeys(data, "Leave it out: the model brings its own data and regressors.")
    functions: list[Callable[..., object]] = [getsm, isat, vecm_breaks]
    for (name, (does, gives)), function in zip(_METHODS.items(), functions, strict=True):
        doc = f"{does}\n\nReturns\n-------\n{function.__annotations__['return']}\n    {gives}"
        setattr(Analyses, name, as_method(function, name, doc))
        describe_like(getattr(Analyses, name), function, fixed)
    describe_like(Analyses.sexo_test, sexo_test, fixed)
    describe_like(Analyses.supwald, supwald, fixed)
