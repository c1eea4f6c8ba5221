"""Models that read monthly indicators to estimate the quarter in progress."""
