import subprocess
import sys

import numpy as np
import pytest

import coarseipw
from coarseipw import InputError


@pytest.mark.parametrize(
    "options",
    [
        {"weights": np.ones(100)},
        {"propensity": [0.5] * 100},
        {"sheet": 1},
        {"workers": 0},
        {"workers": True},
        {"scheduler": 8786},
    ],
    ids=lambda options: next(iter(options)),
)
def test_an_option_is_refused_by_name(study, split, options):
    with pytest.raises(InputError, match=f"{next(iter(options))}="):
        coarseipw.estimate(split(study(100)), "t", "y", **options)


def test_workers_are_not_started_for_a_table_in_memory(study):
    with pytest.raises(InputError, match="is for a Dask frame or for files"):
        coarseipw.estimate(study(100), "t", "y", workers=2)


def test_a_plain_install_reads_a_file_and_explains_a_folder(study, folder):
    path = folder(study(100))
    script = (
        "import sys; sys.modules['dask'] = sys.modules['distributed'] = None\n"
        "import coarseipw, coarseipw._cli\n"
        "coarseipw.estimate(sys.argv[2] + '/part-0.csv', 't', 'y', 'x1', method='neyman')\n"
        "coarseipw._cli.main()"
    )
    command = [sys.executable, "-c", script, "estimate", path, "--treatment", "t", "--outcome", "y"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr.count("\n")) == (2, "", 1)
    assert "pip install 'coarseipw[distributed]'" in done.stderr
