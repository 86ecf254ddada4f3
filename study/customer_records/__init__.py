"""The export of one row for each simulated customer."""
