"""The parts of a tab that only a Markov chain has: its diagram, its matrix and its run."""
