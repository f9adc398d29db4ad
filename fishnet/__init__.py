"""Plan fish passage restoration."""
