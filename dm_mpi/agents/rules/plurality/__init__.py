"""The plurality rule: a spanning tree, a census up it, and a ruling down it."""
