"""Textbook kriging, after Cressie, "Statistics for Spatial Data"; and Joseph, Hung and Sudjianto, "Blind Kriging"."""
