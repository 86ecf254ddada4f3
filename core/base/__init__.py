"""What every layer builds on: errors, limits, numbers, units, parameters and files.

Nothing in this package knows about queues.
"""
