"""From bytes to cells: files, archives, workbooks and databases."""
