"""What `import forewarn` offers: thin calls into the code that the commands run."""
