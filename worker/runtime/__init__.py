"""The processes behind `esg up`: the embedded server, the Celery worker and the web server."""
