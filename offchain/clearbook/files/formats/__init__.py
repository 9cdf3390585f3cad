"""One module for each format of file. `clearbook.files.reader` lists those that hold orders."""
