"""The daemon: one loop for the link and the sensors, a thread for the store, and a process for the maths."""
