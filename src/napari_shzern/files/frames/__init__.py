"""Camera frames and stacks, from files and folders."""
