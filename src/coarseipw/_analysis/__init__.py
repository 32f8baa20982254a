"""Run one method on one study: settings, models, weights, estimates and warnings."""
