"""What the user reads: scores, a selection of columns, and a cross-check."""
