"""Numerical methods that belong to no single model, with their limits and self-checks."""
