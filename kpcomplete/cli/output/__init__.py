"""What the commands show and write: the console, progress and streams."""
