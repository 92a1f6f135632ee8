"""Schemes, members and funds, checked and turned into chains and arrays."""
