"""Models of the scores and of the outcomes."""
