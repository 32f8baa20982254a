"""Each method against its formula, written out the obvious way."""

import numpy as np
import pytest
from studies import linear_study, run

TABLE, SCORE = linear_study(n=300, spread=2)
T, Y = TABLE["t"], TABLE["y"]


def hajek(treated_weight, control_weight):
    return np.average(Y, weights=T * treated_weight) - np.average(
        Y, weights=(1 - T) * control_weight
    )


def mean_by(labels):
    return np.array([SCORE[labels == label].mean() for label in labels])


def expected_estimates():
    kept = (SCORE >= 0.1) & (SCORE <= 0.9)
    clipped = np.clip(SCORE, 0.05, 0.95)
    blocks = mean_by(np.argsort(np.argsort(SCORE)) // 75)
    level_sets = mean_by(np.round(SCORE, 1))
    return [
        ({"method": "ipw"}, hajek(1 / SCORE, 1 / (1 - SCORE))),
        ({"method": "ipw", "normalize": False}, np.mean(T * Y / SCORE - (1 - T) * Y / (1 - SCORE))),
        ({"method": "ipw", "estimand": "att"}, hajek(1, SCORE / (1 - SCORE))),
        ({"method": "ipw", "estimand": "atc"}, hajek((1 - SCORE) / SCORE, 1)),
        ({"method": "ipw", "clip": 0.05}, hajek(1 / clipped, 1 / (1 - clipped))),
        ({"method": "trimmed"}, hajek(kept / SCORE, kept / (1 - SCORE))),
        ({"method": "overlap"}, hajek(1 - SCORE, SCORE)),
        ({"method": "neyman", "normalize": False}, hajek(1, 1)),
        ({"method": "blocking", "blocks": 4}, hajek(1 / blocks, 1 / (1 - blocks))),
        (
            {"method": "balancing", "balancing_score": np.round(SCORE, 1)},
            hajek(1 / level_sets, 1 / (1 - level_sets)),
        ),
        ({"floor": 0, "outcome_model": None}, hajek(1 / SCORE, 1 / (1 - SCORE))),
    ]


@pytest.mark.parametrize(("options", "expected"), expected_estimates())
def test_estimate(options, expected):
    assert run(TABLE, propensity=SCORE, **options).estimate == pytest.approx(expected)


def test_doubly_robust_form_on_fractional_cells_with_a_null_set():
    rng = np.random.default_rng(1)
    shares = rng.dirichlet(np.ones(4), len(Y))[:, :3]
    mu0, mu1 = rng.normal(size=(2, len(Y)))
    cell_scores = SCORE @ shares / shares.sum(axis=0)
    total = 0.0
    for row, cell in np.ndindex(shares.shape):
        e = cell_scores[cell]
        residual = (Y[row] - mu1[row]) / e if T[row] else -(Y[row] - mu0[row]) / (1 - e)
        total += shares[row, cell] * (mu1[row] - mu0[row] + residual)
    result = run(TABLE, propensity=SCORE, partition=shares, predictions=(mu0, mu1), normalize=False)
    assert result.estimate == pytest.approx(total / shares.sum())
    assert "null set" in result.population


def test_labels_are_shares_of_one():
    labels = np.random.default_rng(2).integers(-1, 5, len(Y))
    options = {"propensity": SCORE, "outcome_model": None}
    by_label = run(TABLE, partition=labels, **options)
    by_share = run(TABLE, partition=(labels[:, None] == np.arange(5)) * 1.0, **options)
    assert by_label.ci == pytest.approx(by_share.ci)
    assert by_label.n_used == (labels >= 0).sum()


@pytest.mark.parametrize(
    "options",
    [
        {"method": "ipw"},
        {"method": "ipw", "propensity_model": "probit", "estimand": "atc", "normalize": False},
        {"method": "aipw", "outcome_model": "linear", "estimand": "att"},
        {"method": "overlap", "outcome_model": "linear"},
        {"method": "overlap", "normalize": False},
        {"method": "ipw", "clip": 0.1},
        {"method": "balancing", "balancing_score": np.arange(40) % 3, "estimand": "att"},
    ],
)
def test_standard_error_is_the_infinitesimal_jackknife(options):
    """Nudging a row's weight and refitting everything gives its influence, by definition."""
    table, _ = linear_study(seed=3, n=40)
    options = {"propensity_model": "logistic"} | options
    step = 1e-4
    nudged = [
        run(table, weights=1 + sign * step * nudge, **options).estimate
        for nudge in np.eye(40)
        for sign in (1, -1)
    ]
    influence = (np.array(nudged[::2]) - nudged[1::2]) / (2 * step)
    assert run(table, **options).std_error == pytest.approx(np.linalg.norm(influence), rel=1e-4)


@pytest.mark.parametrize(
    ("options", "words"),
    [({"method": "trimmed"}, "at least 0.1"), ({"method": "overlap"}, "overlap population")],
)
def test_a_changed_population_is_named(options, words):
    assert words in run(TABLE, propensity=SCORE, **options).population


def test_clipping_is_counted():
    result = run(TABLE, propensity=SCORE, method="ipw", clip=0.05)
    count = int(((SCORE < 0.05) | (SCORE > 0.95)).sum())
    assert result.tuning == {"clip": 0.05, "rows_clipped": count}
    assert any(f"{count} rows were clipped" in warning for warning in result.warnings)
    assert result.scores[:, 1] == pytest.approx(SCORE)
    assert result.coarse_scores[:, 1] == pytest.approx(np.clip(SCORE, 0.05, 0.95))
