"""From rows of cells to users, items and ratings: one module for each layout."""
