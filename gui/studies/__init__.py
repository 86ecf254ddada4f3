"""The views that run a study in the background, their figures, and their common base class."""
