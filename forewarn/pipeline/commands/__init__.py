"""One module for each command: its typed `Settings` and its `run`."""
