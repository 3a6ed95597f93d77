"""Regions: cutting a map into files for download, and making a map of some of them."""
