"""Monte Carlo experiments on indicator saturation: how often it is wrong, and how often right."""

from pygets.simulate.designs import Sample, breaks, lecture_design
from pygets.simulate.experiment import experiment
from pygets.simulate.result import ExperimentResult

__all__ = ["ExperimentResult", "Sample", "breaks", "experiment", "lecture_design"]
