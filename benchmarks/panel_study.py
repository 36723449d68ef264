"""The EU's road emissions, from the file to a figure and a table of matched breaks.

Usage: panel_study.py [FIGURE]. It reads eu15_road_emissions.csv, getspanel's data, from the folder
PYGETS_EXTERNAL_DATA. The events are a few examples, and no record of these countries' policies.
"""

import os
import sys

from pygets import isatpanel, read_data

if "PYGETS_EXTERNAL_DATA" not in os.environ:
    sys.exit("Skipped: PYGETS_EXTERNAL_DATA is not set.")

data = read_data(f"{os.environ['PYGETS_EXTERNAL_DATA']}/eu15_road_emissions.csv")
formula = "log(emissions/pop) ~ log(gdp) + I(log(gdp)^2) + log(pop)"
fit = isatpanel(formula, data, index=("country", "year"), fesis=True, iis=True)
events = {
    "unit": ["Finland", "Germany", "Germany", "Ireland", "Luxembourg", "Sweden"],
    "date": [1997, 1999, 2005, 2010, 2007, 2001],
    "event": ["Carbon tax", "Fuel tax", "Road toll", "Carbon tax", "Fuel tax", "Carbon tax"],
}
print(fit.attribute(events, breaks=fit.indicators.query("coef < 0").index))
print(fit.robustness())
if sys.argv[1:]:
    fit.plot(events=events).savefig(sys.argv[1])
