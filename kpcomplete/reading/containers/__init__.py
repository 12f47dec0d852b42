"""From a path or a pipe to what it holds: folders, archives, and files that are not plain text."""
