"""What every app needs: background jobs, spreadsheets and calendar periods."""
