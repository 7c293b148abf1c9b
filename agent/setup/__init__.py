"""Finding devices, the pre-launch check, and installing."""
