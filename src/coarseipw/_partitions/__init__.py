"""Fractional partitions of the rows: every method is one."""
