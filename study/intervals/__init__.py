"""The confidence study: the intervals of one metric, and the effect of the warm-up."""
