"""Private: where work runs, and what it shows meanwhile."""
