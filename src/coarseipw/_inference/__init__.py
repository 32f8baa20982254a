"""From weights and predictions to estimates and intervals."""
