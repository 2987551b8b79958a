"""The portfolio file as typed objects, and the company it describes on one day."""
