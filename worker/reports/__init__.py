"""Results for people to read: as text, and as spreadsheets."""
