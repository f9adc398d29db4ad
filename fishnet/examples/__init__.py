"""Examples of our own making: the paper's six barriers, and synthetic watersheds and trees."""
