"""`leadline start`: a vehicle's setup and all its surveys, kept in one folder and worked from the page."""
