"""Private: where work runs, and what it shows meanwhile.

Nothing here knows of `mono.core`: callers check the options of their users.
"""
