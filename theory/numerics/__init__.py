"""Numerical methods that know no model, and their limits and self-checks."""
