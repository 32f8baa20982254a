"""The default learner: a Bayesian smoother, then boosted trees on what it leaves."""
