"""Detection of abnormal operation, its alarms, and the diagnosis of known faults."""
