"""The views that run a study in the background: Confidence and Sweep."""
