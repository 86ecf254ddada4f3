"""The Markov chain behind a model whose times are exponential or phase-type.

A state is a row of whole numbers. `stations.py` and `events.py` say what can happen to many such
rows at once, `exploring.py` collects the states and the rates, and `truncation.py` chooses where an
unlimited queue ends. `metrics.py` writes the solution, and `listing.py` names the states.
"""
