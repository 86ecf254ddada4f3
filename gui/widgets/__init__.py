"""The small widgets and the theme that all views share."""
