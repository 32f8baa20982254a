"""The nuisance models: learners of the scores and the outcomes, and their cross-fitting."""
