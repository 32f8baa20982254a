"""Figures. None goes through pyplot or leaves a setting of matplotlib's changed."""

import contextlib
import os
import sys

# A notebook hands its back end down to the programs that it starts, and matplotlib cannot be
# imported where that one is not installed. We draw without any.
if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib

        with contextlib.suppress(ValueError):
            matplotlib.rcParams["backend"] = _backend
    finally:
        os.environ["MPLBACKEND"] = _backend
