import numpy as np
import pytest

from coarseipw import simulate


@pytest.mark.parametrize("world", ["survival_crossing", "survival_competing"])
def test_weighting_by_the_true_scores_finds_the_stated_risks(world):
    study = simulate.draw(world, seed=1, n=20_000)
    data, e = study.data, study.true_propensity
    # In these worlds censoring is exponential, and leaves 70% at the horizon.
    seen = (data["outcome"] == 1) / 0.7 ** (data["time"] / study.horizon)
    for arm, (name, chance) in enumerate([("control", 1 - e), ("treated", e)]):
        for position in (40, 70, 100):
            by_then = data["time"] <= study.curves["time"][position]
            terms = (data["treatment"] == arm) / chance * seen * by_then
            error = terms.std() / np.sqrt(len(e))
            assert terms.mean() == pytest.approx(study.curves[name][position], abs=4 * error)
    assert study.ate == pytest.approx(study.curves["treated"][-1] - study.curves["control"][-1])
