"""The second pass: an integer Viterbi search of every command over one stretch of speech.

Scores are gains over the idle path, which explains each frame as quiet, or as any speech at a cost. So idle
is always 0, and a finished command keeps its score to the end of the stretch.
"""

import numpy as np

from device.jit import compiled
from device.model.file import Search
from device.model.tables import (
    BACK,
    CARRIER,
    LOOP,
    MAX_COST,
    MOVES,
    NEXT,
    QUIET,
    SCORE_PER_NAT,
    SKIP,
    STAY,
    WHOLE,
    Tables,
)
from device.search.scoring import Scores

MAX_GAIN = 2**16  # Per frame. An utterance has under 2**12 frames, so a token stays within +-2**28 ...
WORST = -(2**29)  # ... and one that starts from here never passes for a real one.
MAX_DIGITS = 9  # They ride in an int32, after a leading 1.

# Rows of the tokens: one in each node, and one pausing after it. Digit chains carry the digits so far.
_SPEAKING, _PAUSING, _DIGITS, _PAUSED_DIGITS = range(4)
# Rows of the results, per command: its best finish, how (a chain, or digits), and its carrier's best finish.
_FINISHED, _HOW, _OPENED = range(3)
_SKIP, _PAUSE_ENTRY, _DIGIT_ENTRY, _FILLER = range(4)


class Viterbi:
    """The tokens of one search. `reset` it, `advance` it through a stretch, and then read its results."""

    def __init__(self, tables: Tables, commands: int, search: Search) -> None:
        self._tables = tables
        costs = (search.skip, search.pause_entry, search.digit_entry, search.filler)
        self._costs = np.rint(np.array(costs) * SCORE_PER_NAT).astype(np.int32)
        self._tokens = np.empty((4, len(tables.node_states)), np.int32)
        self._fresh = np.full((3, commands), WORST, np.int32)
        self._fresh[_OPENED] = 0  # Digits with no carrier word may start at once.
        self._fresh[_OPENED, tables.chain_commands[tables.chain_roles == CARRIER]] = WORST
        self._results = self._fresh.copy()
        graph = (tables.node_states, tables.chain_ends, tables.chain_commands, tables.chain_roles, tables.chain_costs)
        moves = tables.node_moves.reshape(-1, len(MOVES))
        self._arrays = (*graph, moves, self._costs, self._tokens, self._results)
        self.reset()

    def reset(self) -> None:
        self._tokens[:] = WORST
        self._results[:] = self._fresh
        self.free = 0  # The score of the free loop of quiet and any speech.

    def advance(self, scores: Scores) -> None:
        """Move every token on through scores (T, S), in 1/36 nat."""
        self.free += _advance(scores, *self._arrays)

    @property
    def unfinished(self) -> np.ndarray:
        """Each command's best score (C,) in 1/36 nat, with a good part of the command still to go."""
        tables = self._tables
        return _unfinished(tables.chain_ends, tables.chain_commands, tables.chain_roles, self._tokens, self._results)

    @property
    def finished(self) -> np.ndarray:
        """Each command's best complete score (C,) in 1/36 nat; below WORST // 2 if it does not fit."""
        return self._results[_FINISHED]

    def chains(self, command: int) -> list[int]:
        """The chains on the command's best path."""
        how, tables = int(self._results[_HOW, command]), self._tables
        if how <= 0:
            return [-how]
        own = np.flatnonzero(tables.chain_commands == command)
        by_role = dict(zip(tables.chain_roles[own].tolist(), own.tolist(), strict=True))
        return [by_role[role] for role in (CARRIER, *map(int, str(how)[1:])) if role in by_role]


@compiled
def _advance(
    scores: Scores,
    node_states: np.ndarray,
    chain_ends: np.ndarray,
    chain_commands: np.ndarray,
    chain_roles: np.ndarray,
    chain_costs: np.ndarray,
    moves: np.ndarray,
    costs: np.ndarray,
    tokens: np.ndarray,
    results: np.ndarray,
) -> int:
    """Update `tokens` and `results` in place over scores (T, S); return what the free loop gained."""
    gains, free = np.empty(len(node_states), np.int32), 0
    for t in range(len(scores)):
        row = scores[t]
        idle = max(row[QUIET], row[LOOP] - costs[_FILLER])
        pause_gain = row[QUIET] - idle
        for node in range(len(gains)):
            gains[node] = min(max(row[np.uint32(node_states[node])] - idle, -MAX_GAIN), MAX_GAIN)
        first = 0
        for chain in range(len(chain_ends)):
            end, command = chain_ends[chain], chain_commands[chain]
            if chain_roles[chain] < 0 and len(moves):
                _step_weighted(tokens, gains, first, end, pause_gain, costs, moves)
            elif chain_roles[chain] < 0:
                _step_word(tokens, gains, first, end, pause_gain, costs)
            else:
                _step_digit(tokens, gains, first, end, pause_gain, costs, results[:, command])
            first = end
        for chain in range(len(chain_ends)):
            last, command, role = chain_ends[chain] - 1, chain_commands[chain], chain_roles[chain]
            finish = tokens[_SPEAKING, last] - (chain_costs[chain] if len(chain_costs) else 0)
            if role == CARRIER:
                results[_OPENED, command] = max(results[_OPENED, command], tokens[_SPEAKING, last])
            elif finish > results[_FINISHED, command]:
                results[_FINISHED, command] = finish
                results[_HOW, command] = -chain if role == WHOLE else max(tokens[_DIGITS, last], 1) * 10 + role
        free += max(row[QUIET], row[LOOP]) - idle
    return free


@compiled
def _unfinished(
    chain_ends: np.ndarray, chain_commands: np.ndarray, chain_roles: np.ndarray, tokens: np.ndarray, results: np.ndarray
) -> np.ndarray:
    best, first = np.full(results.shape[1], WORST, np.int64), 0
    for chain in range(len(chain_ends)):
        end, command = chain_ends[chain], chain_commands[chain]
        for node in range(first, end - max((end - first) // 4, 2)):
            best[command] = max(best[command], tokens[_SPEAKING, node], tokens[_PAUSING, node])
        if chain_roles[chain] == CARRIER:
            best[command] = max(best[command], results[_OPENED, command])
        first = end
    return best


@compiled
def _step_word(tokens: np.ndarray, gains: np.ndarray, first: int, end: int, pause_gain: int, costs: np.ndarray) -> None:
    speaking, pausing = tokens[_SPEAKING, first:end], tokens[_PAUSING, first:end]
    behind, two_behind, paused_behind = 0, WORST, WORST  # The first node is entered from idle.
    for node in range(end - first):
        here, paused = speaking[node], pausing[node]
        best = max(here, behind, two_behind - costs[_SKIP], paused, paused_behind)
        speaking[node] = max(best + gains[first + node], WORST)
        pausing[node] = max(max(paused, here - costs[_PAUSE_ENTRY]) + pause_gain, WORST)
        two_behind, behind, paused_behind = behind if node else WORST, here, paused


@compiled
def _step_weighted(
    tokens: np.ndarray, gains: np.ndarray, first: int, end: int, pause_gain: int, costs: np.ndarray, moves: np.ndarray
) -> None:
    """As `_step_word`, with a cost for each move out of each node, and a move back."""
    speaking, pausing = tokens[_SPEAKING], tokens[_PAUSING]
    by_next, by_skip, by_later_skip = 0, WORST, WORST
    for node in range(first, end):
        here, paused = speaking[node], pausing[node]
        best = max(here - moves[node, STAY], by_next, by_skip, paused)
        if node + 1 < end and moves[node + 1, BACK] < MAX_COST:
            best = max(best, speaking[node + 1] - moves[node + 1, BACK])
        speaking[node] = max(best + gains[node], WORST)
        pausing[node] = max(max(paused, here - costs[_PAUSE_ENTRY]) + pause_gain, WORST)
        by_next, by_skip, by_later_skip = max(here - moves[node, NEXT], paused), by_later_skip, here - moves[node, SKIP]


@compiled
def _step_digit(
    tokens: np.ndarray, gains: np.ndarray, first: int, end: int, pause_gain: int, costs: np.ndarray, result: np.ndarray
) -> None:
    """As `_step_word`, entered after the carrier or another digit, and remembering which digits came before."""
    entry, before = result[_OPENED], 1
    if result[_FINISHED] > entry and 0 < result[_HOW] < 10**MAX_DIGITS:
        entry, before = result[_FINISHED], result[_HOW]
    for node in range(end - 1, first - 1, -1):
        best, digits = tokens[_SPEAKING, node], tokens[_DIGITS, node]
        paused, paused_digits = tokens[_PAUSING, node], tokens[_PAUSED_DIGITS, node]
        if best - costs[_PAUSE_ENTRY] > paused:
            tokens[_PAUSING, node], tokens[_PAUSED_DIGITS, node] = best - costs[_PAUSE_ENTRY], digits
        tokens[_PAUSING, node] = max(tokens[_PAUSING, node] + pause_gain, WORST)
        if paused > best:
            best, digits = paused, paused_digits
        if node == first and entry - costs[_DIGIT_ENTRY] > best:
            best, digits = entry - costs[_DIGIT_ENTRY], before
        if node > first and tokens[_SPEAKING, node - 1] > best:
            best, digits = tokens[_SPEAKING, node - 1], tokens[_DIGITS, node - 1]
        if node > first and tokens[_PAUSING, node - 1] > best:
            best, digits = tokens[_PAUSING, node - 1], tokens[_PAUSED_DIGITS, node - 1]
        if node > first + 1 and tokens[_SPEAKING, node - 2] - costs[_SKIP] > best:
            best, digits = tokens[_SPEAKING, node - 2] - costs[_SKIP], tokens[_DIGITS, node - 2]
        tokens[_SPEAKING, node], tokens[_DIGITS, node] = max(best + gains[node], WORST), digits
