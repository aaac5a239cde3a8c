"""One solve: its options, its books, and the verdict on how it ended."""
