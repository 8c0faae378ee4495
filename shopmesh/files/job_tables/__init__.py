"""From a table to jobs, whether it has a row for each job or for each step."""
