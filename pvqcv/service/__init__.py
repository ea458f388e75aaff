"""`pvqcv serve`: counting unattended on several cameras, with a database, MQTT and a web page."""
