"""Tools for homework: questions, checking answers, solving backwards, and two calculators."""
