"""Parts that are written once, and that a family opts into."""
