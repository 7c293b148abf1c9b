"""The validated profile: everything that the daemon is told."""
