"""What nowcasting models share: one monthly grid of their data, and a joint Gaussian over its empty cells."""
