"""Frank-Wolfe with corrective steps, and the parts that only it uses. Start at `solver`."""
