"""Running work on the pieces. Only this folder imports Dask."""
