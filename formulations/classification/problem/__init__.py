"""The discretisation of one attribute, and the tree."""
