"""What it means for two models to differ: the distance, and the resolution, as agents find them.

`moments` and `noise` are what an agent learns of its own data. The `survey` takes them up the
plurality rule's tree, where the root makes its `choice`. `standing` compares an agent with w.
"""
