"""Building a graph file: partitioning a network, numbering its vertices and coding its cells."""

PARTITIONING, LAYING_OUT = "partitioning", "laying out"  # its stages, as progress names them
