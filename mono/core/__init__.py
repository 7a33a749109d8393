"""Private: what the methods share."""
