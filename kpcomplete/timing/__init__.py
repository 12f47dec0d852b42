"""What time adds: a second stage for ratings, and recency and trends for lists."""
