"""The hot paths and the models' accuracy, measured beside their peers."""
