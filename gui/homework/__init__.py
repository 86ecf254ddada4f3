"""The pages of the Solve view beside the problem sheet: the working, and the calculators."""
