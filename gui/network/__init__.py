"""The diagram of a network, which is edited while its customers move along it."""
