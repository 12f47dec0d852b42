"""`validate`: the grid, its findings, and where its jobs run."""
