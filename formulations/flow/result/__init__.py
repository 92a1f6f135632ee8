"""What the user reads: flows, their paths, or why the demand does not fit."""
