"""What each hand-set rule of the decision buys: real scenes, replayed with the rule switched off."""
