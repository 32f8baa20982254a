import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data sets that the package may not redistribute."""
    folder = os.environ.get("COARSEIPW_DATA")
    if not folder:
        pytest.skip("set COARSEIPW_DATA to the folder of reference data sets")
    return Path(folder)


def pytest_terminal_summary(terminalreporter):
    skipped = terminalreporter.stats.get("skipped", [])
    if count := sum("COARSEIPW_DATA" in str(report.longrepr) for report in skipped):
        terminalreporter.write_sep("=", f"{count} tests skipped: no reference data", yellow=True)
