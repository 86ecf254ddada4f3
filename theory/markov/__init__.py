"""Markov chains: one solver, for listed chains and for those that are generated from a model."""
