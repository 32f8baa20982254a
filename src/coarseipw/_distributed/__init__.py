"""Estimates on a table in pieces, which no process ever holds whole."""
