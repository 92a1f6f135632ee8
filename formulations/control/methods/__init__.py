"""The classical recursions, and the equations that their matrices must satisfy."""
