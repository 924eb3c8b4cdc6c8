"""Integer scores, the Viterbi pass and the decision."""
