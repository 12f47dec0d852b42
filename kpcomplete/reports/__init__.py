"""The findings of a search as JSON, CSV and HTML."""
