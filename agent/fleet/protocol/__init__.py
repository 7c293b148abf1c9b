"""What passes between a vehicle and the base, and how."""
