"""Why the guard refuses."""


class UnsafePlan(Exception):
    """A plan that the vehicle must not be given."""


class NoRoute(UnsafePlan):
    """No plan could be safe, for the vehicle is cut off from home."""
