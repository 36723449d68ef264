"""The recommended call, isat(y, iis=True, errors="auto"), on 40 US monthly series to 2023.

    PYGETS_EXTERNAL_DATA=folder python benchmarks/real_series.py [folder for the figures]

The series are from FRED-MD (McCracken and Ng), in us_monthly_1980_2023.csv. A fit ends outside if
its level at the last date is beyond the data's range.
"""

import os
import sys
import time
import warnings
from collections import Counter
from pathlib import Path

import harness  # noqa: F401 (sets one thread)
import pandas as pd

from pygets import PygetsWarning, isat, read_data


def summarised(series, figures):
    start = time.process_time()
    with warnings.catch_warnings(record=True, action="always", category=PygetsWarning) as caught:
        fit = isat(series, iis=True, errors="auto")
    seconds, kinds = time.process_time() - start, Counter(fit.indicators["kind"])
    if figures:
        import matplotlib.pyplot as plt

        fit.plot().savefig(figures / f"{series.name}.png", dpi=70)
        plt.close("all")
    return {kind: kinds[kind] for kind in ("iis", "sis", "decay")} | {
        "drift": "drift" in fit.params,
        "ma": len(fit.errors.ma),
        "warnings": len(caught),
        "outside": not series.min() <= fit.fittedvalues.iloc[-1] <= series.max(),
        "seconds": round(seconds, 2),
    }


if __name__ == "__main__":
    file = Path(os.environ.get("PYGETS_EXTERNAL_DATA", "")) / "us_monthly_1980_2023.csv"
    if not file.exists():
        print(f"Skipped: set PYGETS_EXTERNAL_DATA to a folder that holds {file.name}.")
        sys.exit()
    data, folder = read_data(file), Path(sys.argv[1]) if sys.argv[1:] else None
    if folder:
        folder.mkdir(parents=True, exist_ok=True)
    table = pd.DataFrame([summarised(data[name].dropna(), folder) for name in data], data.columns)
    table = table.astype({"drift": int, "outside": int})
    print(pd.concat([table, table.agg(["sum"])]).round(2).to_string())
