"""CSS and tricycle codes, their structure and their files."""
