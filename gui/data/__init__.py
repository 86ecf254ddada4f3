"""The Data view, which fits distributions to a user's own measurements."""
