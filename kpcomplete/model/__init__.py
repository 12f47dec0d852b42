"""The rating model: its problem, its predictions and its file."""
