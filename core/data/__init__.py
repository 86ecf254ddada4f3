"""Users' tables in, fitted distributions out."""
