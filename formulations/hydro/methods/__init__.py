"""What is done beside solving the model: a bound, a grid search and a simulator."""
