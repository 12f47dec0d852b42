"""Solvers for least squares over the spectral (k,p)-support ball."""
