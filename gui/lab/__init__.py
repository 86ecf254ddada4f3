"""The distribution lab's tab."""
