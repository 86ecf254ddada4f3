"""A canvas on which nodes and labelled arrows are drawn and edited. It knows no kind of model."""
