"""One module a command. Each has a `main(args)` that returns the exit code."""
