"""The classical recursions and iterations, and what checks them."""
