"""From observations to estimates: sums, warm-up, intervals and their caveats."""
