"""The formula language: its words, its grammar and its arithmetic.

Fields, questions, answers, targets and the metrics of sweeps are all parsed here, into a tree.
Nothing that a user types is ever executed.
"""
