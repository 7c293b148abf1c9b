"""Dividing the water among the vehicles."""
