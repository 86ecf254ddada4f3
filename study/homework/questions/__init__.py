"""Questions about a queue: their answers by theory and by simulation, and typed answers."""
