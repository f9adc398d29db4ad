"""The command line. It holds no logic: options in, summary out."""
