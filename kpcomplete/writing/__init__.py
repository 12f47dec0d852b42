"""Write a table back as it came, with its gaps filled."""
