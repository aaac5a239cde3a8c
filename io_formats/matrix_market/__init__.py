"""Matrix Market files, as Boisvert, Pozo and Remington (1996) describe them."""
