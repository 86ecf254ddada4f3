"""Simulating a listed Markov chain: its long run, short runs from a start, and the live run."""
