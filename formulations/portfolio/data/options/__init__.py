"""Portfolios that hold European options, by mean, variance and third moment."""
