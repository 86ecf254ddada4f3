"""The results panel: a table of theory beside simulation, with notes on the selected row."""
