"""A scored history in a report: its timeline, its alarms and its watched tags."""
