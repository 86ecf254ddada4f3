"""The library of examples that ships with the program."""
