"""A valuation and an investment plan."""
