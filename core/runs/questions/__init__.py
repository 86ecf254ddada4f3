"""Simulating a scenario in order to answer questions about it."""
