"""The Live view: one run, watched as it goes."""
