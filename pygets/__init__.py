"""General-to-specific model selection and indicator saturation."""

from pygets.core.errors import PygetsError, PygetsWarning

__version__ = "0.1.0"

__all__ = ["PygetsError", "PygetsWarning"]
