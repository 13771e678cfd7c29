"""What keeps a site running: its processes, data folder, broker, logs and health check."""
