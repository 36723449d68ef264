"""The one file of late imports: what a result asks of the packages that are built on it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from types import MethodType
from typing import TYPE_CHECKING, TypeVar, cast

import pygets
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


_DATA = ("data", "mc", "ar", "ewma", "mxreg", "weights", "time", "missing", "formula_engine")
_LEFT_OUT = dict.fromkeys(_DATA, "Leave it out: the model brings its own data and regressors.")
_Method = TypeVar("_Method", bound=Callable[..., object])


class _FromFunction:
    """A method that takes its options' descriptions from a public function, when first used.

    Given only what it does and gives, the method is the function itself, signature and all.
    """

    def __init__(self, function: str, method: Callable[..., object] | tuple[str, str]) -> None:
        self.function, self.method = function, method

    def __set_name__(self, owner: type, name: str) -> None:
        self.owner, self.name = owner, name

    def __get__(self, fit: object, kind: type) -> object:
        function, method = getattr(pygets, self.function), self.method
        if isinstance(method, tuple):
            returns = function.__annotations__["return"]
            doc = f"{method[0]}\n\nReturns\n-------\n{returns}\n    {method[1]}"
            method = as_method(function, self.name, doc)
        describe_like(method, function, _LEFT_OUT)
        setattr(self.owner, self.name, method)
        return method if fit is None else MethodType(method, fit)


def _described_by_its_function(method: _Method) -> _Method:
    return cast("_Method", _FromFunction(method.__name__, method))


class Analyses(MeanEquation):
    if TYPE_CHECKING:
        gets = _getsm  # type: ignore[has-type, unused-ignore]
        isat = _isat  # type: ignore[has-type, unused-ignore]
        vecm_breaks = _vecm_breaks  # type: ignore[has-type, unused-ignore]
    else:
        gets = _FromFunction(
            "getsm",
            (
                "Select among this model's regressors, as `getsm` does.",
                "The selected model, with the search's paths and terminals.",
            ),
        )
        isat = _FromFunction(
            "isat",
            (
                "Saturate this model, as `isat` does.",
                "The model with the indicators that were kept.",
            ),
        )
        vecm_breaks = _FromFunction(
            "vecm_breaks",
            (
                "Test break dates in the system of this model's variables, as `vecm_breaks` does.",
                "The test of each scenario, and the verdict on them all.",
            ),
        )

    @_described_by_its_function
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

    @_described_by_its_function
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
