"""From tables to the agents' `Readings`."""
