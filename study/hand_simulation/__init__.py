"""Simulation by hand: the customer table and the event list of one pass through a table."""
