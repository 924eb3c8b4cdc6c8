"""Small networks with one output each: fitting them, and joining them into one integer verifier."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import block_diag

from device.model.verifier import INPUTS, MAX_VALUE, SHIFT, Verifier
from trainer.encoder.head import Adam

_ENSEMBLE = 3  # Networks that are averaged, since any one of them depends on its seed.
_STEPS, _ROUNDS, _BATCH, _RATE = 1200, 12, 512, 4e-3
_FACTORS = (0.15, 20.0)  # By which a limit may change a group's weight.

Expert = list[np.ndarray]  # a matrix and a bias for each of two layers


@dataclass(frozen=True, eq=False)
class Task:
    """One question, with a row for each example."""

    inputs: np.ndarray
    labels: np.ndarray
    weights: np.ndarray  # 0 leaves an example out
    seen: np.ndarray  # (INPUTS,), marking those to use
    hidden: int
    limits: tuple[np.ndarray, np.ndarray] | None = None  # each example's group, and how many of each may get through
    offsets: np.ndarray | float = 0.0  # log odds that the expert's are added to
    jitter: float = 0.5  # deviations of noise on the inputs, so that no one measure is leaned on


def fit_expert(task: Task) -> Expert:
    used = task.weights > 0
    limits = task.limits and (task.limits[0][used], task.limits[1])
    offsets = np.broadcast_to(np.float32(task.offsets), used.shape)[used]
    task = replace(task, inputs=task.inputs[used], labels=task.labels[used], weights=task.weights[used], limits=limits)
    members = [_fit_one(task, offsets, np.random.default_rng(seed)) for seed in range(_ENSEMBLE)]
    matrices, biases, outputs, last_biases = zip(*members, strict=True)
    return [np.hstack(matrices), np.hstack(biases), np.vstack(outputs) / _ENSEMBLE, np.mean(last_biases, axis=0)]


def joined(
    experts: Sequence[Expert], mixing: np.ndarray, biases: np.ndarray, centres: np.ndarray, spreads: np.ndarray
) -> Verifier:
    """The outputs are `mixing` (outputs, experts) times the experts' log odds, plus `biases` (outputs,)."""
    hidden = np.vstack([np.column_stack((each[0].T, each[1])) for each in experts])
    last = mixing @ np.column_stack((block_diag(*(each[2].T for each in experts)), [each[3][0] for each in experts]))
    last[:, -1] += biases
    layers = (_fixed(hidden), _fixed(last))
    return Verifier(centres.astype(np.int64), _fixed((1 << SHIFT) / spreads), layers)


def _fit_one(task: Task, offsets: np.ndarray, rng: np.random.Generator) -> Expert:
    shapes = itertools.pairwise((INPUTS, task.hidden, 1))
    pairs = [(rng.standard_normal(shape) / np.sqrt(shape[0]), np.zeros(shape[1])) for shape in shapes]
    expert = [array.astype(np.float32) for pair in pairs for array in pair]
    expert[0] *= task.seen[:, None]
    adam, weights, factors = Adam(expert), task.weights, np.ones(1)
    for number in range(_ROUNDS):
        for batch in rng.choice(len(weights), (_STEPS, _BATCH), p=weights / weights.sum()):
            rows = (task.inputs[batch] + task.jitter * rng.standard_normal((_BATCH, INPUTS), np.float32)) * task.seen
            gradients = _gradients(expert, rows, task.labels[batch], offsets[batch])
            adam.step(gradients, _RATE * (1 - number / _ROUNDS) ** 1.5)
        if task.limits:
            members, allowed = task.limits
            passed = np.bincount(members, log_odds(expert, task.inputs) + offsets > 0, len(allowed))
            change = np.nan_to_num(((passed + 2) / (allowed + 2)) ** 0.6, nan=1).clip(0.6, 1.6)
            factors = (factors * change).clip(*_FACTORS)
            weights = task.weights * factors[members]
    return expert


def log_odds(expert: Expert, rows: np.ndarray) -> np.ndarray:
    return (np.maximum(rows @ expert[0] + expert[1], 0) @ expert[2] + expert[3])[:, 0]


def _gradients(expert: Expert, rows: np.ndarray, labels: np.ndarray, offsets: np.ndarray) -> Expert:
    """Of the cross-entropy."""
    hidden = np.maximum(rows @ expert[0] + expert[1], 0)
    chances = 0.5 + 0.5 * np.tanh((hidden @ expert[2] + expert[3] + offsets[:, None]) / 2)
    slope = ((chances - labels[:, None]) / len(rows)).astype(np.float32)
    inner = (slope @ expert[2].T) * (hidden > 0)
    return [rows.T @ inner, inner.sum(axis=0), hidden.T @ slope, slope.sum(axis=0)]


def _fixed(values: np.ndarray) -> np.ndarray:
    return np.rint(values * (1 << SHIFT)).clip(-MAX_VALUE, MAX_VALUE).astype(np.int64)
