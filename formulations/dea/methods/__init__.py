"""The ways of scoring many units at once. Each hands its claims to a `Batch`."""
