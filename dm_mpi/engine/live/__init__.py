"""Runs that follow the clock, and their logs run again."""
