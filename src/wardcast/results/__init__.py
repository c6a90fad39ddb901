"""Results as people read them: sentences, charts, one HTML page and a workbook."""
