"""`Truss`, and how each way of ending is put in its terms."""
