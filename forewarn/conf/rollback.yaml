# Give @champion back to the version that had it before.
#
# Example: forewarn rollback name=reactor
# Example: forewarn rollback name=reactor version=4

name: ???        # of the registered model
version: null    # or give it to this version, older or newer
