"""Sums of regression trees on binned covariates. This layer knows no pollen."""
