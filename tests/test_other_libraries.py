"""Data and fits that come from Arrow, polars, masked arrays and statsmodels; joblib's back ends."""

import signal
import sys

import joblib
import numpy as np
import pandas as pd
import pytest

import pygets
from pygets.core.parallel import parallel_map

NOISE = np.random.default_rng(0).normal(size=(2, 40))
DATA = pd.DataFrame({"y": 5 + NOISE[0] + 9 * (np.arange(40) >= 20), "x": 2 + NOISE[1]})


@pytest.mark.parametrize("frequency", ["M", "Q-MAR", "Y"])
@pytest.mark.parametrize("form", ["table", "batch", "levels", "metadata", "pandas", "polars"])
def test_arrows_periods_stay_dates(form, frequency):
    pa = pytest.importorskip("pyarrow")
    dates = pd.period_range("1990-01", periods=40, freq=frequency)
    data = pa.Table.from_pandas(DATA.assign(t=dates))
    if form == "levels":
        levels = pa.DictionaryArray.from_arrays(np.arange(40), data["t"].chunk(0))
        data = data.set_column(2, "t", levels)
    elif form == "batch":
        (data,) = data.to_batches()
    elif form == "metadata":  # as a Parquet file gives them in a new process
        described = {"name": "pandas.period", "metadata": f'{{"freq": "{dates.freqstr}"}}'}
        metadata = {f"ARROW:extension:{key}": value for key, value in described.items()}
        data = data.set_column(2, pa.field("t", pa.int64(), metadata=metadata), [dates.asi8])
    elif form == "pandas":
        data = data.to_pandas(types_mapper=pd.ArrowDtype)
    elif form == "polars":
        data = pytest.importorskip("polars").from_arrow(data)
        if data["t"].dtype.is_integer():
            pytest.skip("this polars drops extension types")
    assert pygets.isat("y ~ 1", data, time="t").indicators["date"].tolist() == [dates[20]]


@pytest.mark.parametrize("kind", [int, np.uint8, np.float32, bool])
def test_masked_cells_are_missing(kind):
    values = (np.arange(40) % 3).astype(kind)
    masked = np.ma.array(values, mask=np.arange(40) == 0)
    assert pygets.arx(masked).params.iloc[0] == pytest.approx(values[1:].mean())
    assert pygets.arx(DATA["y"].to_numpy(), mxreg=masked[:, None]).nobs == 39


@pytest.mark.parametrize("formula", ["y ~ 0 + x", "y ~ x"])
@pytest.mark.parametrize("weights", [None, 1 + np.arange(40.0)])
def test_a_row_of_a_table_has_one_definition(formula, weights):
    smf = pytest.importorskip("statsmodels.formula.api")
    theirs = smf.ols(formula, DATA) if weights is None else smf.wls(formula, DATA, weights=weights)
    fits = [pygets.arx(formula, DATA, weights=weights), theirs.fit()]
    cells = pygets.table(fits, statistics=["rsquared", "rsquared_adj", "sigma"]).to_frame().tail(3)
    assert cells["(1)"].tolist() == cells["(2)"].tolist()


def test_statistics_that_statsmodels_lacks_are_empty():
    smf = pytest.importorskip("statsmodels.formula.api")
    lacking = ["llf", "aic", "bic", "rsquared", "rsquared_adj", "sigma"]
    cells = pygets.table(smf.rlm("y ~ x", DATA).fit(), statistics=lacking).to_frame()
    assert cells["(1)"].tail(6).tolist() == [""] * 6
    median = smf.quantreg("y ~ x", DATA).fit()
    assert pygets.table(median, statistics=lacking).to_frame().loc["R²", "(1)"] == ""


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_back_end_without_generators_runs_closures():
    with joblib.parallel_config("multiprocessing", n_jobs=2):
        assert parallel_map(lambda k: k * len(DATA), range(3), None, None) == [0, 40, 80]


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no signal masks")
def test_workers_leave_ctrl_c_to_the_caller():
    def is_deaf(_):
        return signal.SIGINT in signal.pthread_sigmask(signal.SIG_BLOCK, [])

    # An unusual number of threads makes joblib start new workers.
    with joblib.parallel_config("loky", inner_max_num_threads=7):
        assert parallel_map(is_deaf, range(2), 2, None) == [True, True]
    assert not is_deaf(None)
