"""What users read: a portfolio, a frontier, and a frontier with cash."""
