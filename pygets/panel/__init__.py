"""Indicator saturation in panels with fixed effects: R's getspanel."""

from pygets.panel.attribution import Attribution
from pygets.panel.isatpanel import isatpanel
from pygets.panel.result import PanelResult
from pygets.panel.robustness import Robustness

__all__ = ["Attribution", "PanelResult", "Robustness", "isatpanel"]
