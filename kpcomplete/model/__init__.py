"""A fitted model: its predictions, its lists and its file. Nothing here imports a solver."""
