"""What portfolio problems start from: readers, estimators, rules and goals, checked."""
