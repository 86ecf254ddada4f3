"""The document of a network: how it is read, and how its routes and classes are edited."""
