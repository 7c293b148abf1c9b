"""A survey on disk."""
