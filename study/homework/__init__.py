"""Homework: questions, checking an answer, solving backwards, and two calculators."""
