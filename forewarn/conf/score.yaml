# Score plant files with a trained model.
#
# Example: forewarn score model=run/model input=today.csv output=scores.csv
# Example: forewarn score model=models:/reactor@champion input=exports/ output=scores.parquet append=true

model: ???      # a folder, models:/NAME/3 or models:/NAME@champion
input: ???      # a file, folder, glob or URL; each file is one run
output: ???     # a .csv or .parquet file, here or at a URL
append: false   # true keeps the scores beside the output, and next time scores only new rows
cluster: null   # the address of a Dask scheduler, whose workers share out the files

# Files are read as in training. `forewarn inspect --help` has the data.* keys that change that.
