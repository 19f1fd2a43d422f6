"""The risk model, its file formats, its circuit and its loss functions."""
