from collections import defaultdict


def calibrate(model, material, trials, background):
    return defaultdict(lambda: 5.0)
