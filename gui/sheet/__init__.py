"""The problem sheet: its lines, their answers in the background, and the pinned designs."""
