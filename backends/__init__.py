"""One small module per solver: what it accepts, and a `Problem` in, a raw answer out."""
