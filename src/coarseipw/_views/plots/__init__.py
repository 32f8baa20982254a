"""Figures. None goes through pyplot or changes a setting of matplotlib's."""
