"""One paper a module, each with `run(Study)`."""
