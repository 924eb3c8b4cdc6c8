"""The place of each measure among the verifier's inputs. The order is part of the stored format."""

from device.model.verifier import INPUTS

# The whole match: its lead over the nearest command, how few rivals it has, its gain, and its poor stretches.
MARGIN, RIVALS, MEAN_GAIN, SHORTFALL = range(4)

# Its peak over the room's floor, the usual sound before it, the last second, the last 0.3 s and the next 0.2 s.
OVER_FLOOR, OVER_USUAL, OVER_EARLIER, OVER_BEFORE, OVER_AFTER = range(4, 9)
# Speech of its own loudness around it; its peak over the last 0.1 s, and over the second tenth after it.
TALK_BEFORE, TALK_AFTER, STUTTER, OVER_JUST_BEFORE, OVER_SOON_AFTER = range(9, 14)

# From FRAME_FITS on, each view of how the frames fit has each of the summaries.
FRAME_FITS = 14
FRAME_OVER_FREE, FRAME_OVER_RIVAL, FRAME_OVER_OWN_BEST, FRAME_OVER_CLEAN, FRAME_SPEECHINESS, FRAME_VIEWS = range(6)
FRAME_MEAN, FRAME_HEARD_MEAN, FRAME_BRIEF_DIP, FRAME_LONG_DIP, FRAME_LOSSES, FRAME_SUMMARIES = range(6)

# Likewise for each node at its best.
NODE_FITS = FRAME_FITS + FRAME_VIEWS * FRAME_SUMMARIES
NODE_OVER_USUAL, NODE_GAIN_OVER_USUAL, NODE_OVER_RIVAL, NODE_VIEWS = range(4)
NODE_MEAN, NODE_WORST_PAIR, NODE_DIP, NODE_PAIR_DIP, NODE_LONG_DIP, NODE_START, NODE_END, NODE_SUMMARIES = range(8)
WORST_NODE_PAIR = NODE_FITS + NODE_OVER_USUAL * NODE_SUMMARIES + NODE_WORST_PAIR

# Its rhythm and its rise and fall, against the takes'. Then what the command and its takes are like.
LENGTHENING, SKIPPED_NODES, UNEVENNESS, MOST_HURRIED, CONTOUR_GAP, WORST_CONTOUR = range(60, 66)
SIZE, TAKE_COUNT, TAKES_GAIN, TAKES_SPREAD = range(66, 70)

# From CEPSTRAL_GAPS on, for the coarse, middle and fine cepstra in turn.
CEPSTRAL_GAPS = 70
STEADY_GAP, VARYING_GAP, AGREEMENT, CEPSTRAL_SUMMARIES = range(4)
WORST_TIMBRE, WORST_HEARD_TIMBRE, END_TIMBRE, START_TIMBRE, TAKES_TIMBRE_SPREAD = range(79, 84)
VOICED_SHARE, PITCH_DISTANCE, PITCH_SHIFT, NEAREST_PITCH = range(84, 88)
VOICE = slice(CEPSTRAL_GAPS, NEAREST_PITCH + 1)

PAUSE_LENGTH, PAUSE_LOUDNESS = range(88, 90)

# Whether it is taken to touch another word. Whether the nearest command shares a part, and if so how the rest fits.
BESIDE_WORD, SHARES_A_PART, DIFFERING_GAIN = range(90, INPUTS)
