"""Factors for factor-augmented models: principal components by group, purged of the observed variables."""
