"""The commands of `mibel`. Each imports what is heavy only when it runs."""
