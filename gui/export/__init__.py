"""The export of reports and of customer records."""
