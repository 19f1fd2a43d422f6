# Your own files: data.path=FILE.
path: null
