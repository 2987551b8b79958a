"""The trader's say: trying offers, editing them, and recording which were sent."""
