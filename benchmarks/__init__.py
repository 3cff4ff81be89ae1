"""Speed and memory beside the open peers: `python -m benchmarks`."""
