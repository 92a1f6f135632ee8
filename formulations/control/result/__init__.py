"""Plans, policies, estimates and stationary feedback."""
