"""Yonan, "Improved Field Exploration with Variance Suppressing Path Planning", with its baseline."""
