"""The mathematics of a time to an event, as plain functions over arrays."""
