"""The threads that work in the background, and the theory that is solved on one of them."""
