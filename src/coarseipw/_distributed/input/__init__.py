"""From a folder, a pattern or a Dask frame to pieces that one worker can read."""
