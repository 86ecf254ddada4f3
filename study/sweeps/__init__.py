"""Sweeps: one scenario over the values of a parameter, perhaps as a family of curves."""
