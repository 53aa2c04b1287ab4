"""Covariance models, their empirical estimates and their fitting."""
