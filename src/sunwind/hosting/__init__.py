"""What is done with an output folder once it is built: serve, verify, prune and push."""
