"""The steps that the methods are arranged from."""
