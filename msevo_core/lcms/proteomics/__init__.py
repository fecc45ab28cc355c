"""Where LC-MS and sequencing meet: naming the features by their peptides."""
