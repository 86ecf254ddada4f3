"""The queueing models, one family to a file, and the laws and steps that several of them use."""
