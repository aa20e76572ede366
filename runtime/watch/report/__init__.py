"""What is sent on from a run: one HTML file, and tables for a spreadsheet."""
