"""One file for each method: how it makes cells and weights of the scores."""
