"""One subcommand a file, as a function named `command` that imports its maths when it runs."""
