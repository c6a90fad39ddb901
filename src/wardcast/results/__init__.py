"""What every question's result shares: its files, run.json, the page, charts and the workbook."""
