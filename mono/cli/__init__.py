"""Private: the command line, `python -m mono`."""
