"""How a world ends early."""


class Broken(Exception):
    """A promise was broken. The message begins with its name."""


def expect(holds: object, promise: str, otherwise: str) -> None:
    if not holds:
        raise Broken(f"{promise}: {otherwise}")
