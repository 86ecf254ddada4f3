"""The fit of distributions to a user's measurements."""
