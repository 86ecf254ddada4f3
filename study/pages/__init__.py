"""Results as HTML: the working, typeset, and the report."""
