"""The report in each of its formats, and what a notebook shows."""
