"""Examples and prices, checked, and an attribute in sorted blocks."""
