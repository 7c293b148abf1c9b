"""One benchmark a module, each with `run(Study)`."""
