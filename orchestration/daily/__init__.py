"""The steps of one portfolio's day. Each loads from the store, calls the models and stores."""
