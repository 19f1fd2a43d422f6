# @package _global_
# The Tennessee Eastman example. Unless `watch` and `risk` are given, it brings its own.
data:
  example: tep
name: tennessee-eastman
