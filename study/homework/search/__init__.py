"""Solve backwards: search for the value of a parameter that meets some targets."""
