"""Exact values beside a simulation, or beside the textbook approximations."""
