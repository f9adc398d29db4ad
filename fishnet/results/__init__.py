"""What fishnet has worked out, as plain data. Summaries, figures and files read these; the public classes wrap them."""
