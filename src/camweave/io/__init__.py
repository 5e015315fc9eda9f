"""Videos, image folders, bags, tables, networks and result files."""
