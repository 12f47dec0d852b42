"""What every layer leans on: errors, checks, files, threads and the machine."""
