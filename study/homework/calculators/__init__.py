"""Calculators for Little's law and for the delay on a link."""
