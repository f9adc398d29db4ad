"""Questions that take many solves: frontiers, explanations, schedules and uncertainty. Arrays in, arrays out."""
