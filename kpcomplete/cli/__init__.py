"""The commands. Each imports numpy and the rest only when it runs, which keeps `--help` quick."""
