"""The one file of late imports: what a result asks of the packages that are built on it."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

from pygets.core.aliases import (
    Blocks,
    ColumnLike,
    Data,
    Date,
    Dates,
    Fit,
    LagAndLevel,
    Lags,
    Lengths,
    Names,
    RegressorsLike,
    Settings,
    Terms,
    UserFunction,
)
from pygets.core.parallel import Seed
from pygets.core.public import describe_like, public
from pygets.regression.internals import estimation_of
from pygets.regression.mean_equation import MeanEquation

if TYPE_CHECKING:
    from pygets.regression.forecast.backtest import Refit
    from pygets.report.summary import Block
    from pygets.saturation.result import IsatResult
    from pygets.selection.result import GetsResult
    from pygets.stability.sexo import SexoResult
    from pygets.stability.supwald import SupWaldResult
    from pygets.stability.vecm import VecmBreaksResult
    from pygets.stability.vecm.breaks.scenarios import Restrictions, Scenarios


class Analyses(MeanEquation):
    @public
    def gets(
        self,
        *,
        t_pval: float = 0.05,
        wald_pval: float | None = None,
        vcov_type: str | None = None,
        do_pet: bool = True,
        ar_ljungb: LagAndLevel | None = (None, 0.025),
        arch_ljungb: LagAndLevel | None = (None, 0.025),
        normality_jarqueb: float | None = None,
        misspecification: float | bool | None = None,
        user_diagnostics: UserFunction | None = None,
        info_method: str = "sc",
        gof_function: UserFunction | None = None,
        gof_method: str | None = None,
        keep: Terms | None = None,
        include_gum: bool = False,
        include_1cut: bool = True,
        include_empty: bool = False,
        max_paths: int | None = None,
        tol: float = 1e-07,
        print_searchinfo: bool = False,
        plot: bool | None = None,
        turbo: bool = False,
        lapack: bool = False,
        alarm: bool = False,
        data: Data | None = None,
        weights: ColumnLike | None = None,
    ) -> GetsResult:
        """Select among this model's regressors, as `getsm` does.

        Returns
        -------
        GetsResult
            The selected model, with the search's paths and terminals.
        """
        from pygets.selection.getsm import getsm

        return getsm(
            self,
            t_pval=t_pval,
            wald_pval=wald_pval,
            vcov_type=vcov_type,
            do_pet=do_pet,
            ar_ljungb=ar_ljungb,
            arch_ljungb=arch_ljungb,
            normality_jarqueb=normality_jarqueb,
            misspecification=misspecification,
            user_diagnostics=user_diagnostics,
            info_method=info_method,
            gof_function=gof_function,
            gof_method=gof_method,
            keep=keep,
            include_gum=include_gum,
            include_1cut=include_1cut,
            include_empty=include_empty,
            max_paths=max_paths,
            tol=tol,
            print_searchinfo=print_searchinfo,
            plot=plot,
            turbo=turbo,
            lapack=lapack,
            alarm=alarm,
            data=data,
            weights=weights,
        )

    @public
    def isat(
        self,
        *,
        iis: bool = False,
        sis: bool = True,
        tis: bool = False,
        mis: bool | Names | None = None,
        dis: Settings | None = None,
        uis: RegressorsLike | None = False,
        t_pval: float = 0.001,
        errors: str | Settings | None = None,
        refine: bool = False,
        search: str = "multi-path",
        blocks: Blocks | None = None,
        ratio_threshold: float = 0.8,
        max_block_size: float = 30,
        additional_block_search: bool = True,
        wald_pval: float | None = None,
        do_pet: bool = False,
        vcov_type: str | None = None,
        ar_ljungb: LagAndLevel | None = None,
        arch_ljungb: LagAndLevel | None = None,
        normality_jarqueb: float | None = None,
        misspecification: float | bool | None = None,
        info_method: str = "sc",
        user_diagnostics: UserFunction | None = None,
        user_estimator: UserFunction | None = None,
        gof_function: UserFunction | None = None,
        gof_method: str = "min",
        include_gum: bool | None = True,
        include_1cut: bool = False,
        include_empty: bool = False,
        max_paths: int | None = None,
        max_regs: int | None = None,
        tol: float = 1e-07,
        n_jobs: int | None = 1,
        print_searchinfo: bool = False,
        plot: bool | None = None,
        turbo: bool = False,
        lapack: bool = False,
        alarm: bool = False,
        data: Data | None = None,
        mc: bool = True,
        ar: Lags | None = None,
        ewma: Lengths | None = None,
        mxreg: RegressorsLike | None = None,
        weights: ColumnLike | None = None,
        time: ColumnLike | None = None,
        missing: str = "raise",
        formula_engine: str = "r",
    ) -> IsatResult:
        """Saturate this model, whose regressors all stay, as `isat` does.

        Returns
        -------
        IsatResult
            The model with the indicators that were kept.
        """
        from pygets.saturation.isat import isat

        return isat(
            self,
            iis=iis,
            sis=sis,
            tis=tis,
            mis=mis,
            dis=dis,
            uis=uis,
            t_pval=t_pval,
            errors=errors,
            refine=refine,
            search=search,
            blocks=blocks,
            ratio_threshold=ratio_threshold,
            max_block_size=max_block_size,
            additional_block_search=additional_block_search,
            wald_pval=wald_pval,
            do_pet=do_pet,
            vcov_type=vcov_type,
            ar_ljungb=ar_ljungb,
            arch_ljungb=arch_ljungb,
            normality_jarqueb=normality_jarqueb,
            misspecification=misspecification,
            info_method=info_method,
            user_diagnostics=user_diagnostics,
            user_estimator=user_estimator,
            gof_function=gof_function,
            gof_method=gof_method,
            include_gum=include_gum,
            include_1cut=include_1cut,
            include_empty=include_empty,
            max_paths=max_paths,
            max_regs=max_regs,
            tol=tol,
            n_jobs=n_jobs,
            print_searchinfo=print_searchinfo,
            plot=plot,
            turbo=turbo,
            lapack=lapack,
            alarm=alarm,
            data=data,
            mc=mc,
            ar=ar,
            ewma=ewma,
            mxreg=mxreg,
            weights=weights,
            time=time,
            missing=missing,
            formula_engine=formula_engine,
        )

    @public
    def sexo_test(
        self,
        variables: Names | None = None,
        *,
        method: str = "saturation",
        marginal: int | Mapping[str, int | str | Fit] | None = None,
        t_pval: float | None = None,
        robust: bool | None = None,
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
        from pygets.stability.sexo.sexo import sexo_test

        return sexo_test(
            self,
            variables=variables,
            method=method,
            marginal=marginal,
            t_pval=t_pval,
            robust=robust,
            data=data,
            mc=mc,
            ar=ar,
            mxreg=mxreg,
            time=time,
            missing=missing,
            formula_engine=formula_engine,
        )

    @public
    def supwald(
        self,
        test: str = "CM",
        *,
        trim: float = 0.15,
        vcov_type: str | None = None,
        keep_indicators: bool = False,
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
        from pygets.stability.supwald.supwald import supwald

        return supwald(
            self,
            test=test,
            trim=trim,
            vcov_type=vcov_type,
            keep_indicators=keep_indicators,
            mean_break=mean_break,
            functional=functional,
            trim_rule=trim_rule,
            n_boot=n_boot,
            bootstrap=bootstrap,
            n_sim=n_sim,
            seed=seed,
            n_jobs=n_jobs,
            data=data,
            mc=mc,
            ar=ar,
            mxreg=mxreg,
            time=time,
            missing=missing,
            formula_engine=formula_engine,
        )

    @public
    def vecm_breaks(
        self,
        scenarios: Scenarios | None = None,
        *,
        variables: Names | None = None,
        rank: int = 1,
        k_ar_diff: int | None = None,
        deterministic: str = "ci",
        seasons: int | None = None,
        exog: Names | RegressorsLike | None = None,
        breaks_in: Names = ("beta",),
        null_breaks: Dates = (),
        restrictions: Restrictions | None = None,
        trim: float = 0.15,
        embedding: bool = True,
        bootstrap: str = "wild",
        n_starts: int = 4,
        n_boot: int = 999,
        seed: Seed = None,
        n_jobs: int | None = 1,
        time: ColumnLike | None = None,
        missing: str = "raise",
    ) -> VecmBreaksResult:
        """Test break dates in the system of this model's variables, as `vecm_breaks` does.

        Returns
        -------
        VecmBreaksResult
            The test of each scenario, and the verdict on them all.
        """
        from pygets.stability.vecm.breaks.vecm_breaks import vecm_breaks

        return vecm_breaks(
            self,
            scenarios=scenarios,
            variables=variables,
            rank=rank,
            k_ar_diff=k_ar_diff,
            deterministic=deterministic,
            seasons=seasons,
            exog=exog,
            breaks_in=breaks_in,
            null_breaks=null_breaks,
            restrictions=restrictions,
            trim=trim,
            embedding=embedding,
            bootstrap=bootstrap,
            n_starts=n_starts,
            n_boot=n_boot,
            seed=seed,
            n_jobs=n_jobs,
            time=time,
            missing=missing,
        )


def refit_of(fit: MeanEquation) -> Refit:
    """How the call that made this model goes on fewer rows."""
    from pygets.regression.forecast.earlier import plain_refit
    from pygets.saturation.inference.earlier import saturation_refit
    from pygets.saturation.internals import Saturated
    from pygets.selection.earlier import selection_refit
    from pygets.selection.record import Selected, record_of

    if isinstance(fit, Saturated):
        return saturation_refit(fit)
    if isinstance(fit, Selected) and (record := record_of(fit)).general is not None:
        return selection_refit(record.general, record.keep, estimation_of(fit), record.options)
    return plain_refit(fit)


def outlier_blocks(fit: IsatResult) -> list[Block]:
    from pygets.saturation.outliers.distortion import outlier_blocks

    return outlier_blocks(fit)


def complete_help() -> None:
    """Describe each method's options in the words of its function, once all are imported."""
    from pygets.saturation.isat import isat
    from pygets.selection.getsm import getsm
    from pygets.stability.sexo import sexo_test
    from pygets.stability.supwald import supwald
    from pygets.stability.vecm import vecm_breaks

    data = ("data", "mc", "ar", "ewma", "mxreg", "weights", "time", "missing", "formula_engine")
    fixed = dict.fromkeys(data, "Leave it out: the model brings its own data and regressors.")
    describe_like(Analyses.gets, getsm, fixed)
    describe_like(Analyses.isat, isat, fixed)
    describe_like(Analyses.sexo_test, sexo_test, fixed)
    describe_like(Analyses.supwald, supwald, fixed)
    describe_like(Analyses.vecm_breaks, vecm_breaks, fixed)
