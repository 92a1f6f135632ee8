"""One equilibrium, or several methods side by side."""
