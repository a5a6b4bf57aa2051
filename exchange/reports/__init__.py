"""Reports: pure folds over the events of a history, one report or family of alerts a file."""
