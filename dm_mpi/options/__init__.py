"""The fields of a Scenario, which are also its flags and TOML keys: one group to a file."""
