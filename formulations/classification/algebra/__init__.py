"""The loss of a group of examples, and the partition that minimises it."""
