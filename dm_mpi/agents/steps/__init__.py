"""The steps of the paper's algorithms, and of motion. The rules compose them."""
