"""The published case studies, a file for each source, which call `forewarn` as a user would."""
