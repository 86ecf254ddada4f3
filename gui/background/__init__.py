"""The window's background threads, and the solver that computes theory on one of them."""
