"""`nhefs_path`: the bundled data set."""

from pathlib import Path


def nhefs_path() -> Path:
    """The CSV file of 1,629 smokers in the NHANES I Epidemiologic Follow-up Study.

    `qsmk` says who quit between 1971 and 1982, and `wt82_71` is the weight gained, in kilograms.
    The data are the US National Center for Health Statistics', as extracted by Hernán and Robins.
    """
    return Path(__file__).parents[1] / "_demo" / "nhefs.csv"
