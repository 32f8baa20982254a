"""Folders, patterns and Dask frames, as pieces that one worker can read."""
