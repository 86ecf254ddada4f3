"""The parameter panel, its controls, and the document that it edits."""
