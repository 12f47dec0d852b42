"""Lists: what people pick, rankings, explanations, similar items and their scores."""
