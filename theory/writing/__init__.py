"""Formulas that write themselves, and the working that is made of them."""
