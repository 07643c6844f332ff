"""Decentralized decision-making over multi-task networks."""
