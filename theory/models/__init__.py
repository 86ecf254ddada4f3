"""One model family a file, and the laws and steps that several of them share."""
