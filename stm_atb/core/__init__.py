"""The words that all layers share: track signals, the train, the cab, events, settings, errors and feedback."""
