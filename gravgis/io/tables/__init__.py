"""From the bytes of a table, in whatever dialect, to named columns."""
