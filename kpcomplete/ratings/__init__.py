"""Ratings, their ids, and the readers of the files that hold them."""
