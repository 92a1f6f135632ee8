"""Reading and writing the tables that people keep their data in."""
