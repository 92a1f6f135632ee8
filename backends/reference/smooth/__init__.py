"""What the methods for smooth problems share: a start, a measure of optimality, and an ending."""
