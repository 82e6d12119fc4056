"""What a count hands over: tables, snapshots, the heat map and the workbook."""
