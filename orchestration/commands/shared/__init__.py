"""What several commands share: arguments, output and help."""
