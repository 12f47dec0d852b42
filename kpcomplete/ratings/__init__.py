"""Ratings, their ids, and their conversion from Python objects."""
