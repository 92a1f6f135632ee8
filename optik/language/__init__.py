"""The modelling language: labelled variables, expressions, constraints and models."""
