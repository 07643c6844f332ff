"""Samples that arrive while the run goes."""
