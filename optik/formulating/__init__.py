"""What every formulation stands on: its base class, and the road from its methods to a verdict."""
