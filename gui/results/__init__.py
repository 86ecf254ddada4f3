"""Theory beside simulation: the table, and under it what its selected row means."""
