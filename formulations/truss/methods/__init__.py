"""Newton's method along the load path, and the tests of rigidity and stability."""
