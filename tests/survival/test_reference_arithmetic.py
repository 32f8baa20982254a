"""Against R's survival 3.5-3 and riskRegression 2022.11.28, with the weights taken as known."""

import numpy as np
import pytest
import statsmodels.api as sm
from formulaic import model_matrix
from survival_studies import cohort

from coarseipw._study.follow_up import FollowUp
from coarseipw._survival.cox import log_hazard_ratios
from coarseipw._survival.hazards import Cumulative
from coarseipw._survival.product_limit import sums_of_steps
from coarseipw._survival.tally import Stay, Tally
from coarseipw._survival.transformation import Forecast, Jumps, pseudo_outcomes

# Each line is a value and its standard error: unadjusted, for the ATE, and for the ATT. The lines
# are the risks and restricted means of the treated and the controls, then the log hazard ratio
# over all follow-up and to the horizon.
REFERENCE = {
    "rotterdam": """
        0.3590049 0.02672187 0.2272307 0.03274289 0.3590049 0.02672187
        0.2437749 0.008412941 0.2647778 0.009475104 0.4169018 0.02549882
        1547.358 25.37750 1666.299 25.02458 1547.358 25.37750
        1626.777 8.059128 1605.019 9.340502 1447.252 25.13904
        0.4124711 0.08521789 -0.3083802 0.1614068 -0.1963865 0.1001026
        0.4411518 0.09943544 -0.2051718 0.1660589 -0.2374250 0.1204917""",
    "rhc": """
        0.5412717 0.01068761 0.5271517 0.01308555 0.5412717 0.01068761
        0.4665404 0.008397382 0.4762556 0.009426053 0.4915582 0.01375422
        99.10873 1.704925 101.6716 2.067034 99.10873 1.704925
        112.6502 1.305728 110.5887 1.500356 107.3466 2.253341
        0.1520563 0.03420255 0.1056895 0.03994104 0.08986922 0.04298809
        0.2295943 0.03823743 0.1549434 0.04556831 0.1412174 0.05028045""",
    "progression": """
        0.05598100 0.008741880 0.05464421 0.008745295 0.05598100 0.008741880
        0.07348792 0.01083988 0.07017264 0.01066391 0.06731172 0.01088213""",
    "death": """
        0.5743201 0.01903291 0.6135291 0.01915678 0.5743201 0.01903291
        0.4840961 0.02100540 0.4583296 0.02153256 0.4360277 0.02287576""",
    "flchain": """
        0.6456939 0.01518898 0.6348450 0.01538178 0.6456939 0.01518898
        0.4742712 0.01378075 0.4881560 0.01411603 0.5049322 0.01495241
        27.18054 0.4658899 27.35631 0.4663381 27.18054 0.4658899
        29.99103 0.2681113 29.76406 0.2842976 29.47725 0.3183763
        0.4078105 0.04533329 0.3427523 0.04576977 0.3315819 0.04652469
        0.4651968 0.05354353 0.3907693 0.05417682 0.3744672 0.05559126""",
}


def prepared(table, roles):
    if "entry" in roles:
        table = table[table[roles["time"]] > table[roles["entry"]]]
    entry = table[roles["entry"]].to_numpy(float) if "entry" in roles else [-np.inf] * len(table)
    code = table[roles["outcome"]].to_numpy()
    status = np.where(code == 0, 0, np.where(code == roles.get("event", 1), 1, 2))
    treated = table[roles["treatment"]].to_numpy() == 1
    design = model_matrix(roles["covariates"], table).to_numpy(float)
    score = sm.Logit(treated, design).fit(disp=0, tol=1e-12).predict()
    rows = FollowUp(np.array(entry), table[roles["time"]].to_numpy(float), status)
    return rows, treated, design, score


@pytest.mark.parametrize("name", REFERENCE)
def test_weighted_curves_and_cox_models(name, data_dir):
    table, roles, horizon = cohort(name, data_dir)
    rows, treated, _, e = prepared(table, roles)
    times, origin = np.unique(rows.exit[rows.status > 0]), max(rows.entry.min(), 0)
    stay, before = Stay.of(rows, times), times <= horizon
    expected = np.array(REFERENCE[name].split(), dtype=float).reshape(-1, 3, 2)
    for column, weight in enumerate(
        [1.0, 1 / np.where(treated, e, 1 - e), np.where(treated, 1, e / (1 - e))]
    ):
        weights = [weight * ~treated, weight * treated]
        tallies = [Tally.of(stay, own, len(times)) for own in weights]
        found = np.empty((6, 2))
        for line, arm in enumerate([1, 0]):
            worth = np.array([before, before * (horizon - times)])
            (risk, lost), slopes = sums_of_steps(tallies[arm], worth)
            errors = np.linalg.norm(slopes.by_weight(stay) * weights[arm], axis=1)
            found[[line, line + 2]] = [risk, errors[0]], [horizon - origin - lost, errors[1]]
        for line, during in [(4, 1.0), (5, before)]:
            ratios, by_arm = log_hazard_ratios(tallies, during)
            influence = sum(s.by_weight(stay)[1] * w for s, w in zip(by_arm, weights, strict=True))
            found[line] = ratios[1], np.linalg.norm(influence)
        assert found[: len(expected)] == pytest.approx(expected[:, column], rel=1e-6)


def cox_predictions(exit, happened, design):
    """For each arm, every row's cumulative hazard. The treatment is the design's first column."""
    slopes = sm.PHReg(exit, design, status=happened, ties="breslow").fit().params
    order = np.argsort(exit)
    at_risk = np.cumsum(np.exp(design @ slopes)[order][::-1])[::-1]
    baseline = np.append(0, np.cumsum(1 / at_risk[happened[order]]))[None]
    others = design[:, 1:] @ slopes[1:]
    times = exit[order][happened[order]]
    return [Cumulative(times, baseline, np.exp(others + a * slopes[0])[None]) for a in (0, 1)]


def test_the_doubly_robust_risks_from_cox_predictions(data_dir):
    table, roles, horizon = cohort("rotterdam", data_dir)
    table["dtime"] = table.dtime - np.arange(1, len(table) + 1) / 10_000
    rows, treated, design, e = prepared(table, roles)
    design[:, 0], died, n = treated, rows.status == 1, len(e)
    times = np.append(np.sort(rows.exit[~died & (rows.exit < horizon)]), horizon)
    deaths, losses = (cox_predictions(rows.exit, flag, design) for flag in (died, ~died))
    as_in_r, as_here = [], []
    for arm, chance in enumerate([1 - e, e]):
        forecast = Forecast.of(times, n, deaths[arm], None)
        lost = losses[arm].on(np.append(-np.inf, times))
        weights = np.exp(lost[:-1])
        # R takes a weight's rise as the weight times the hazard, which is its first-order term.
        rises = weights * (
            np.diff(lost, axis=0) * (times[:, None] <= rows.exit) - (times[:, None] == rows.exit)
        )
        jumps = Jumps.of(rises, forecast.risk[1:], forecast.survival[1:])
        jumps.plain[0] += 1  # each row enters with a weight of 1
        events = (np.searchsorted(times, rows.exit) == np.arange(len(times))[:, None]) * died
        outcomes = [
            jumps.pseudo_outcomes(forecast.risk[1:], events * weights)[-1],
            pseudo_outcomes(forecast, weights, rows, died)[-1],
        ]
        for terms, outcome in zip([as_in_r, as_here], outcomes, strict=True):
            risk = forecast.risk[-1]
            terms.append(risk + (treated == arm) / chance * (outcome - risk))

    def summary(control, treated):
        gap = treated - control
        return treated.mean(), control.mean(), gap.mean(), gap.std() / np.sqrt(n)

    expected = 0.2231724, 0.2566260, -0.03345360, 0.03043823
    assert summary(*as_in_r) == pytest.approx(expected, rel=1e-6)
    assert summary(*as_here) == pytest.approx(expected, abs=1e-5)
