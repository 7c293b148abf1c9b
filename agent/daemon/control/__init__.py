"""Three small state machines, and what feeds them. Nothing here touches a port, a file, a thread or a clock."""
