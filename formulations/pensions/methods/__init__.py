"""What needs no solver: the moments of a chain, its simulation, and planning with foresight."""
