"""Files and DataFrames as tables: named columns of cells that are not yet understood."""
