"""The comparison of service disciplines on the same customers."""
