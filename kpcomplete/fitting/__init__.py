"""One whole fit: its problem, the held-out choices, the final solve, and the model that is made of it."""
