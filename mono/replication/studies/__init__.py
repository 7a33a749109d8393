"""Private: a folder of studies for each paper."""
