"""Results as HTML: the typeset working, the state diagram and the report."""
