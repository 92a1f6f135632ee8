"""The plants, prices and inflows of a river: read from files, checked and labelled."""
