"""A scenario as the user typed it: its schema, and how it is read, edited and written.

A document is a table of plain values, with their units still on them. It may be invalid.
"""
