"""What several subjects share: checks of arguments, tables and labels, and scenario trees."""
