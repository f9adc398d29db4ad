"""The barrier tree as arrays, the limits on a plan, and the one function that scores a plan."""
