"""The C library's SDK: compiling its kernels for a target, linking them, and the files beside."""
