"""Path equilibration, for road networks."""
