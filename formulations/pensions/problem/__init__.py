"""The valuation of liabilities, and the planning of assets to meet them."""
