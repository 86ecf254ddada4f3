"""Formulas that can be evaluated and displayed, and the working that is made of them."""
