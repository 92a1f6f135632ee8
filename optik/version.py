"""The version, apart from the package so that no module need import that."""

__version__ = "0.2.0"
