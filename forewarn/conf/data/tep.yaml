# The Tennessee Eastman example. Unless `watch` and `risk` are given, it brings its own.
example: tep
