"""Batch scoring: streamed, resumable and incremental."""
