"""A fitted model: its scores, intervals, folding in and file. Nothing here imports a Frank-Wolfe solver."""
