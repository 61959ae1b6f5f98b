"""The loop that joins the engine and the store, with its clock and its logs."""
