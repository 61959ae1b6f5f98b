"""Results for people to read: as text, spreadsheets, PDF reports and notifications."""
