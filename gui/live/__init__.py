"""The live run in the window: its playback, its animation, and the views that show it."""
