"""The default generator: a learned forecast, spread by its own past errors."""
