"""The Data view: a user's own measurements."""
