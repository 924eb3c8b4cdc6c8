"""The driving benchmark: real takes, through the whole recogniser, to a simulated chair."""
