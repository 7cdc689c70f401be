"""Files in and out: cases, tables, meshes, outside results and result folders."""
