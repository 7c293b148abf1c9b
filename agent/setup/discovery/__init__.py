"""Finding the devices on a computer, and a first profile for them."""
