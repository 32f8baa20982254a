"""What stops an analysis, and what it warns of."""
