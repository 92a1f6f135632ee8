"""From a model as written to a `Problem`."""
