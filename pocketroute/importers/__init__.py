"""Reading the files and arrays that a map is built from."""
