"""The guaranteed interval: what weights can miss of a Lipschitz outcome, and the best weights."""
