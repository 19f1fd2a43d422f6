"""Fault trees and bow-ties, drawn as SVG."""
