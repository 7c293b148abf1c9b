"""Lines and curves that are laid out beforehand, whatever the readings."""
