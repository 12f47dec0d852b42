"""Fits, and the findings of searches, as sentences, JSON, CSV and HTML."""
