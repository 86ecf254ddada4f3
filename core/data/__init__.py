"""Reading measured times from users' tables, and fitting distributions to them."""
