"""The loop, trials and checkpoints."""
