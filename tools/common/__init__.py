"""What the scripts share: the corpora, the command line and a simulated cable."""
