"""What the daemon and the base share: the environment, worker processes, the recorder, orders and status."""
