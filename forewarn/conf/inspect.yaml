# Say how plant files are read, and what is wrong with them.
#
# Example: forewarn inspect input=history.csv
# Example: forewarn inspect input=exports/ output=clean.csv data.date_order=dmy

input: ???      # a file, folder, glob or URL: CSV, TSV, Excel or Parquet, plain or compressed
output: null    # also write the clean table to this .csv or .parquet file

# Ordinary files need none of these. They mean the same to every command that reads plant files.
# data.label=COLUMN     fault names, where 0, empty or `normal` is normal operation
# data.ignore=[A,B]     columns or tags to leave out
# data.time=COLUMN      the time column, where there are several
# data.date_order=dmy   or mdy, ymd: what 04/03/2024 means
# data.decimal=comma    or point: what 1,234 means
# data.step=5min        put the rows on this grid; each holds the latest reading before it
# data.sheet=NAME       the sheet of a workbook
# data.encoding=cp1251  the encoding of a text file
# data.missing=[9999]   numbers that stand for a missing value
