"""Asks the maths process for plans."""
