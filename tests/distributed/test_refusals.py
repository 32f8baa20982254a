import subprocess
import sys

import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

import coarseipw
from coarseipw import InputError
from coarseipw._analysis.methods import METHODS, supporting


@pytest.mark.parametrize(
    "options",
    [
        {"by": "clinic"},
        {"outcome_covariates": "x1"},
        {"predictions": "x1,x2"},
        {"partition": "clinic"},
        {"missing_outcome": "weight"},
        {"lipschitz": 1.0},
        {"repeats": 2},
        {"folds": "clinic"},
        {"folds": 2, "propensity_model": "logistic"},
        {"propensity_model": LogisticRegression()},
        {"outcome_model": None},
        {"weights": np.ones(100)},
        {"propensity": [0.5] * 100},
        {"trim": 0.1},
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


@pytest.mark.parametrize("method", sorted(set(METHODS) - set(supporting("distributed"))))
def test_a_method_is_refused_by_name(study, split, method):
    with pytest.raises(InputError, match=f"'{method}' does not support .*coarse, ipw, aipw"):
        coarseipw.estimate(split(study(100)), "t", "y", method=method)


def test_the_sister_functions_need_one_table(study, split, folder):
    for data in (split(study(100)), folder(study(100))):
        with pytest.raises(InputError, match="compare needs one table"):
            coarseipw.compare(data, "t", "y")
        with pytest.raises(InputError, match="weights needs one table"):
            coarseipw.weights(data, "t")
    with pytest.raises(InputError, match="workers="):
        coarseipw.compare(study(100), "t", "y", workers=2)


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
