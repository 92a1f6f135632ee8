"""Why a model has no answer, and how its answer would change."""
