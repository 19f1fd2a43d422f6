"""Binary decision diagrams: from logic to a program that computes probabilities."""
