"""Results as people receive them: text, JSON, spreadsheets and pages."""
