"""A study of a table that comes in pieces: a Dask frame, a folder or a pattern of files."""
