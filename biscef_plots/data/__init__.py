"""What users hold: tables of records, series, TEC maps and radar power, with their filters."""
