"""What a solve tries, in which order, and what it then claims."""
