"""The nonlinear functions of the language, a file for each. They know numbers, not labels."""
