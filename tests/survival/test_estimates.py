"""A time to an event, from the public call."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import binomtest
from studies import covers, linear_study, run
from survival_studies import cohort

import coarseipw
from coarseipw.simulate import draw

TEXTBOOK = {"method": "ipw", "propensity_model": "logistic"}


def followed(seed=0, n=600, censoring=0.2):
    """The hazard is exp(0.5 x1 - 0.4 t), so the hazards given x1 are proportional."""
    table, rng = pd.DataFrame(linear_study(seed, n)[0]), np.random.default_rng([seed, 1])
    event = rng.exponential(size=n) / np.exp(0.5 * table.x1 - 0.4 * table.t)
    lost = rng.exponential(size=n) / (censoring + 1e-9)
    return table.assign(y=1 * (event <= lost), days=np.minimum(event, lost))


FRAME = followed()


def timed(table=FRAME, **options):
    return run(table, **{"time": "days", "horizon": 1.0} | options)


def codes(result):
    return {notice.code for notice in result.notices}


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("rotterdam", {}, (-0.03754707, 0.03408628)),
        ("rotterdam", {"scale": "restricted_mean", "estimand": "att"}, (100.1056, 35.72098)),
        ("rotterdam", {"scale": "hazard_ratio"}, (np.exp(-0.2051718), 0.1660589)),
        ("rotterdam", {"scale": "hazard_ratio", "horizon": None}, (np.exp(-0.3083802), 0.1614068)),
        ("rhc", {"method": "neyman"}, (0.07473134, 0.01359195)),
        ("rhc", {"scale": "hazard_ratio", "horizon": 9999}, (np.exp(0.1056895), 0.03994104)),
        ("progression", {}, (-0.01552843, 0.01379127)),
        ("death", {"estimand": "att"}, (0.1382924, 0.02975823)),
        ("flchain", {}, (0.1466890, 0.02087730)),
        ("flchain", {"scale": "restricted_mean"}, (-2.407749, 0.5461652)),
    ],
    ids=str,
)
def test_the_values_of_r(data_dir, name, options, expected):
    table, roles, horizon = cohort(name, data_dir)
    options = roles | {"horizon": horizon, "method": "ipw"} | options
    scores = coarseipw.estimate(table, **options | TEXTBOOK).scores
    result = coarseipw.estimate(table, propensity=np.nan_to_num(scores, nan=0.5), **options)
    assert (result.estimate, result.std_error) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize("options", [{}, TEXTBOOK, {"method": "aipw"}], ids=str)
def test_without_censoring_it_is_the_binary_outcome(options):
    table = followed(censoring=0)
    binary = run(table.assign(y=table.days <= 1), **options)
    assert timed(table, **options).ci == pytest.approx(binary.ci, abs=0.05 * binary.std_error)


@pytest.mark.parametrize("scale", ["difference", "restricted_mean", "hazard_ratio"])
def test_the_error_allows_for_the_fitted_score_as_the_jackknife_does(scale):
    table = FRAME[:150]
    others = [
        timed(table.drop(row), scale=scale, **TEXTBOOK)._estimates.values[0] for row in table.index
    ]
    jackknife = np.std(others) * np.sqrt(len(table) - 1)
    assert timed(table, scale=scale, **TEXTBOOK).std_error == pytest.approx(jackknife, rel=0.08)


def test_the_default_covers_under_informative_censoring_where_kaplan_meier_fails():
    x = np.random.default_rng(0).normal(size=10**6)
    truth, hits, plain = np.mean(1 - np.exp(-np.exp(x))), 0, 0
    for seed in range(12):
        rng = np.random.default_rng(seed)
        x, t = rng.normal(size=2000), rng.integers(0, 2, 2000)
        event, lost = rng.exponential(size=(2, 2000)) / np.exp(x) * [[1], [0.8]]
        table = {"x": x, "t": t, "y": event <= lost, "days": np.minimum(event, lost)}
        hits += covers(timed(table).arms[0], truth)
        plain += covers(timed(table, **TEXTBOOK).arms[0], truth)
    assert binomtest(hits, 12, 0.95, alternative="less").pvalue > 0.01
    assert binomtest(plain, 12, 0.95, alternative="less").pvalue < 1e-6


@pytest.mark.parametrize("scale", ["risk_ratio", "restricted_mean", "hazard_ratio"])
def test_the_default_is_near_the_textbook_where_that_is_right(scale):
    result, expected = (timed(followed(n=2500), scale=scale, **own) for own in ({}, TEXTBOOK))
    assert abs(result._estimates.values[0] - expected._estimates.values[0]) < expected.std_error
    assert result.std_error == pytest.approx(expected.std_error, rel=0.2)


@pytest.mark.parametrize("options", [{}, TEXTBOOK], ids=str)
def test_the_curves_rise_to_the_reported_risks_within_their_bands(options, tmp_path):
    result = timed(
        by=FRAME.index % 2, cluster=FRAME.index // 3, weights=1 + FRAME.index % 3, **options
    )
    for arm, (_, curve) in zip(result.arms, result.curves.to_pandas().groupby("arm"), strict=True):
        assert curve.risk.is_monotonic_increasing
        assert (curve.risk.iloc[-1], curve.std_error.iloc[-1]) == pytest.approx(
            (arm.mean, arm.std_error)
        )
        assert ((curve.band_low <= curve.low) & (curve.high < curve.band_high)).all()
        assert curve.at_risk.iloc[-1] == (FRAME.days[int(arm.level) == FRAME.t] >= 1).sum()
    result.report(tmp_path / "r.html")
    assert "Follow-up and censoring" in (tmp_path / "r.html").read_text(encoding="utf-8")


def test_crossing_hazards_are_warned_of():
    world = draw("survival_crossing", seed=1)
    options = {"time": "time", "scale": "hazard_ratio", **TEXTBOOK}
    crossing = coarseipw.estimate(world.data, "treatment", "outcome", **options)
    assert "hazards_not_proportional" in codes(crossing)
    assert "hazards_not_proportional" not in codes(timed(scale="hazard_ratio", **TEXTBOOK))


START = pd.Timestamp("2020-03-01") + pd.to_timedelta(FRAME.index, "D")
LENGTH = pd.to_timedelta(FRAME.days, "D")


@pytest.mark.parametrize(
    ("change", "options"),
    [
        ({"y": FRAME.y + 1}, {}),
        ({"y": FRAME.y == 1}, {}),
        ({"y": np.where(FRAME.y, "Dead", "Alive")}, {}),
        ({"y": 1 - FRAME.y}, {"censored": 1}),
        ({"days": LENGTH}, {"horizon": pd.Timedelta(days=1)}),
        ({"days": START + LENGTH, "start": START}, {"entry": "start"}),
    ],
    ids=["1 and 2", "booleans", "words", "reversed", "durations", "dates"],
)
def test_input_as_people_have_it(change, options):
    result = timed(FRAME.assign(**change), **options, **TEXTBOOK)
    assert result.ci == pytest.approx(timed(**TEXTBOOK).ci)
    assert "status_read" in codes(result)


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"days": FRAME.days - 0.1}, {}, "a negative time in 'days'"),
        ({"start": 0.5}, {"entry": "start"}, "'days' before 'start'"),
        ({"y": np.resize(list("abc"), 600)}, {}, "not plain which is the event"),
        ({}, {"horizon": 500}, "follow-up in arm .* ends at"),
        ({}, {"lipschitz": 1}, "No guarantee holds for a time to an event"),
        ({}, {"time": None}, "are for a time to an event"),
        ({"y": FRAME.y * FRAME.t}, {"scale": "hazard_ratio"}, "hazard ratio is zero or infinite"),
    ],
)
def test_bad_input(change, options, message):
    with pytest.raises(coarseipw.InputError, match=message):
        timed(FRAME.assign(**change), **options)


@pytest.mark.parametrize("options", [{}, TEXTBOOK], ids=str)
def test_an_arm_without_events_leaves_room_for_some(options):
    control = timed(FRAME.assign(y=FRAME.y * FRAME.t), **options).arms[0]
    assert control.mean == pytest.approx(0, abs=1e-3)
    assert 2 / 300 < control.ci.high < 0.05


def test_a_horizon_is_chosen_and_a_late_one_is_warned_of():
    chosen = timed(horizon=None, **TEXTBOOK)
    assert "horizon_chosen" in codes(chosen)
    assert (FRAME.days >= chosen.to_dict()["horizon"]).groupby(FRAME.t).mean().min() >= 0.1
    assert "few_at_risk" in codes(timed(horizon=5, **TEXTBOOK))


def test_three_arms_compare_and_pool():
    table = FRAME.assign(t=np.where(FRAME.index % 3, FRAME.t, 2))
    options = {"time": "days", "horizon": 1.0, "scale": "hazard_ratio"}
    found = coarseipw.compare(table, "t", "y", methods="coarse,ipw,overlap", **options)
    assert all(len(result.effects) == 2 for result in found.values())
    pooled = coarseipw.pool([found["coarse"]] * 2)
    assert pooled.curves[-1].risk == pytest.approx(found["coarse"].curves[-1].risk)
