"""`esg serve`: the webhook, the JSON routes and the console."""
