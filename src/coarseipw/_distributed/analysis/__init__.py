"""From encoded pieces to an effect, by sums that the in-memory code defines."""
