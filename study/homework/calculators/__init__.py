"""Calculators for Little's law, the operational laws and the delay on a link."""
