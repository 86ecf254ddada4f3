"""The views that run a study of their own in the background, and what they share."""
