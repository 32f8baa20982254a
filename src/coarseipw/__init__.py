"""Treatment effects with honest intervals when propensity scores are extreme or slightly wrong."""

from coarseipw._errors import InputError
from coarseipw._version import __version__

__all__ = ["InputError", "__version__"]
