import numpy as np
import pytest
from scipy.special import logit

import coarseipw
from coarseipw import simulate

SYNTHETIC = [w for w in simulate.WORLDS if w not in ("ihdp", "semisynthetic", "kang_schafer")]


@pytest.mark.parametrize(
    "world", ["good", "pockets", "rule", "rare", "costs", "counts", "rare_events"]
)
def test_weighting_by_the_true_scores_finds_the_stated_effects(world):
    study = simulate.draw(world, seed=1, n=300_000)
    t, y, e = study.data["treatment"], study.data["outcome"], study.true_propensity
    terms = t * y / e - (1 - t) * y / (1 - e)
    for tilt, truth in [(1 + 0 * e, study.ate), (e, study.att), (1 - e, study.atc)]:
        tilted = terms * tilt / tilt.mean()
        assert tilted.mean() == pytest.approx(truth, abs=4 * tilted.std() / np.sqrt(len(t)))


@pytest.mark.parametrize("world", SYNTHETIC)
def test_a_seed_fixes_the_process_and_another_draws_a_new_one(world):
    first, longer, other = (
        simulate.draw(world, seed=s, n=n) for s, n in [(0, 50), (0, 99), (1, 50)]
    )
    assert first.ate == longer.ate != other.ate
    assert np.array_equal(first.data["outcome"], simulate.draw(world, n=50).data["outcome"])


def test_a_seed_gives_the_draw_that_it_gave_in_earlier_releases():
    sums = {"pockets": 0.539343, "rare": -26.779777, "binary": 13.0, "skewed": -10.551694}
    for world, expected in sums.items():
        assert simulate.draw(world, n=50).data["outcome"].sum() == pytest.approx(expected, abs=1e-5)


def test_worlds_have_the_overlap_that_they_are_named_for():
    def scores(world):
        return simulate.draw(world, n=20_000).true_propensity

    assert logit(scores("tails")).std() == pytest.approx(3, rel=0.05)
    assert logit(scores("good")).std() == pytest.approx(0.6, rel=0.05)
    assert scores("rare").mean() == pytest.approx(0.12, abs=0.01)
    assert 0.09 < (scores("rule") == 0.005).mean() < 0.21
    pockets = simulate.draw("pockets", n=20_000)
    assert np.isin(pockets.true_propensity, [0.002, 0.998]).mean() == pytest.approx(0.12, abs=0.01)
    assert 0.004 < np.abs(pockets.propensity - pockets.true_propensity).max() <= 0.005


def test_ihdp_keeps_the_files_treatment_and_has_an_att_of_four(data_dir):
    study = simulate.draw("ihdp", source=data_dir / "ihdp" / "ihdp_01.csv")
    assert (len(study.data["x25"]), study.data["treatment"].sum()) == (747, 139)
    assert study.att == pytest.approx(4)


def test_the_semisynthetic_world_resamples_the_users_rows():
    source = {"age": np.arange(20.0, 70), "dose": np.arange(50.0) % 7}
    study = simulate.draw("semisynthetic", source=source, n=200)
    assert np.array_equal(study.data["x2"], (study.data["x1"] - 20) % 7)


@pytest.mark.parametrize(
    ("world", "options", "message"),
    [("tail", {}, "no world 'tail'"), ("ihdp", {}, "source="), ("good", {"n": 0}, "from 1 up")],
)
def test_bad_arguments(world, options, message):
    with pytest.raises(coarseipw.InputError, match=message):
        simulate.draw(world, **options)
