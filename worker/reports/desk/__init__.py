"""The analyst's questions, answered as plain data that the commands and the console show."""
