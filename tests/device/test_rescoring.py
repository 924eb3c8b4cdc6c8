"""The second pass: hypotheses, scorers, vetoes, and the reason for each rejection. The voice is synthetic."""

import math
from dataclasses import replace

import numpy as np
import pytest

from device.features.cues import Features
from device.model.file import Model
from device.model.tables import LOOP, NORMS, SCORE_PER_NAT
from device.model.verifier import ALONE, OWN_VOICE, SHIFT, UNRECORDED_WORD, USUAL_WORD, WORD
from device.recogniser import Recogniser
from device.search.decision import Reason
from device.search.decoder import Decoder
from device.search.history import Mask, SoundHistory
from device.search.rescoring import Rescorer
from device.search.shared_parts import differing_gain
from device.search.stretch import Context, Stretch, timbre_of
from tests.support import bare, blocks, said, track


@pytest.fixture(scope="module")
def features(base):
    front_end = base.front_end.open()
    return lambda audio: Features.of(audio, front_end)


def rescored(model, features):
    return Rescorer(model, 0.02).match(Stretch.whole(model.tables, features))


def with_commands(model, **settings):
    return replace(model, commands=tuple(replace(command, **settings) for command in model.commands))


def strict(model):
    return replace(model, control=replace(model.control, own_voice_only=True))


def answering(model, odds):
    """The model with a verifier that gives these log odds for some outputs and 5 for the rest, and no thresholds."""
    model = with_commands(model, threshold=0, noisy_threshold=0, talk_margin=0)
    hidden, last = model.verifier.layers
    fixed = np.zeros_like(last)
    fixed[:, -1] = [odds.get(output, 5) << SHIFT for output in range(len(last))]
    return replace(model, verifier=replace(model.verifier, layers=(hidden, fixed)))


@pytest.mark.parametrize(
    ("odds", "reason", "confidence"),
    [
        ({USUAL_WORD: 1}, None, 2),
        ({USUAL_WORD: -1}, Reason.UNSURE, -2),
        ({USUAL_WORD: -5}, Reason.UNLIKE, -10),
        ({ALONE: -2}, Reason.TALK, -4),
        ({OWN_VOICE: -3}, Reason.VOICE, -6),
        ({USUAL_WORD: -1, OWN_VOICE: -3}, Reason.UNLIKE, -6),
    ],
)
def test_the_lowest_answer_is_the_confidence_and_the_first_to_fail_the_reason(
    model, features, odds, reason, confidence
):
    model = answering(strict(model), odds)
    match = rescored(model, features(said("left", 7)))
    assert (match.reason, match.confidence) == (reason, confidence)


@pytest.mark.parametrize(
    ("odds", "reason", "confidence"),
    [
        ({WORD: 5, ALONE: 1}, None, 2),
        ({WORD: 1, ALONE: 5}, None, 2),
        ({WORD: 1, ALONE: 1}, Reason.TALK, -5),
        ({WORD: 1, ALONE: 3}, Reason.UNSURE, -1),
    ],
    ids=["a sure word", "surely alone", "neither", "worth a question"],
)
def test_a_word_that_a_television_often_says_must_be_sure_or_surely_alone(model, features, odds, reason, confidence):
    model = with_commands(answering(model, odds), talk_margin=9)
    match = rescored(model, features(said("left", 7)))
    assert (match.reason, match.confidence) == (reason, confidence)


def test_only_short_english_words_have_a_margin_against_talk(model):
    margins = {command.name: command.talk_margin for command in model.commands}
    assert margins["left"] > margins["backward"] >= 0
    assert {command.threshold for command in model.commands} == {0}


def test_sensitivity_changes_the_verdict_and_not_the_confidence(model, features):
    doubting, word = answering(model, {WORD: -1}), said("left", 7)
    matches = [rescored(with_commands(doubting, sensitivity=each), features(word)) for each in (1.9, 2.1)]
    assert [(match.reason, match.confidence) for match in matches] == [(Reason.UNSURE, -2), (None, -2)]


@pytest.mark.parametrize(
    ("lead", "unrecorded_odds", "winner"),
    [(-1, 5, "left"), (8, 1, "left"), (8, 3, "stop"), (4, 3, "left")],
    ids=["no lead", "far surer", "too little surer", "enough for a smaller lead"],
)
def test_a_surer_match_with_takes_makes_up_some_of_the_lead_from_an_allowance(
    model, features, lead, unrecorded_odds, winner
):
    model, word = answering(model, {UNRECORDED_WORD: unrecorded_odds}), features(said("left", 7))
    names, tables = [command.name for command in model.commands], model.tables
    left, stop = names.index("left"), names.index("stop")
    ranking, match = Rescorer(model, 0.02).rescore(Stretch.whole(tables, word))
    behind = (ranking.totals[left] - ranking.totals[stop]) / (SCORE_PER_NAT * match.frames)
    norms = np.where((tables.state_owners == stop)[:, None], 0, tables.state_norms.reshape(-1, NORMS))
    commands = [replace(each, allowance=behind + lead) if each.name == "stop" else each for each in model.commands]
    model = replace(model, commands=tuple(commands), tables=replace(tables, state_norms=norms.ravel()))
    assert names[rescored(model, word).command] == winner


def test_another_voice_is_refused_only_by_the_setting_and_never_for_an_urgent_command(model, features):
    assert rescored(answering(model, {OWN_VOICE: -9}), features(said("stop", 7))).reason is None
    stranger = answering(strict(model), {OWN_VOICE: -9})
    assert rescored(stranger, features(said("stop", 7))).reason == Reason.VOICE
    assert rescored(with_commands(stranger, urgent=True), features(said("stop", 7))).reason is None


@pytest.mark.parametrize(("output", "reason"), [(OWN_VOICE, Reason.VOICE), (USUAL_WORD, Reason.UNLIKE)])
def test_only_the_users_own_voice_moves_anything(chair_file, features, output, reason):
    stranger = answering(Model.load(chair_file), {output: -9})
    assert [rescored(stranger, features(said(word, 7))).reason for word in ("wake", "forward")] == [None, reason]


def test_where_anything_moves_only_the_users_own_yes_counts(home_file, features):
    still = answering(Model.load(home_file), {OWN_VOICE: -9})
    rules = [replace(r, action="move", target="forward") if r.command == "fan" else r for r in still.control.rules]
    moving = replace(still, control=replace(still.control, rules=tuple(rules)))
    assert [rescored(each, features(said("yes", 7))).reason for each in (still, moving)] == [None, Reason.VOICE]


def test_a_stretch_that_no_command_fits_into_is_short(model, features):
    decision = Decoder(model).classify(features(said("left", 7)).frames[:2])
    assert (decision.command, decision.accepted, decision.reason) == (None, False, Reason.SHORT)


def test_a_word_with_a_wrong_half_is_rejected(model, features):
    word = bare("backward", 7)
    assert rescored(model, features(track(0.3, word, 0.3))).reason is None
    assert rescored(model, features(track(0.3, word[: len(word) // 2], bare("sing", 7), 0.3))).reason is not None


ONLY_THE_VERIFIER = pytest.mark.xfail(reason="the veto lets this ending pass, so only the verifier refuses it")


@pytest.mark.parametrize("wrong", ["light", pytest.param("light cheese", marks=ONLY_THE_VERIFIER)])
def test_a_shared_start_with_a_wrong_ending_is_incomplete_even_if_the_verifier_passes_it(home_file, features, wrong):
    model = answering(Model.load(home_file), {})
    reasons = [rescored(model, features(said(text, 7))).reason for text in ("light on", wrong)]
    assert reasons == [None, Reason.INCOMPLETE]


def test_a_shared_start_with_another_word_is_not_obeyed(home_file, features):
    assert rescored(Model.load(home_file), features(said("light cheese", 7))).reason is not None


def test_a_pause_in_a_direction_may_hold_a_soft_breath_but_no_word(chair_file, features):
    word, passing = bare("backward", 7), answering(Model.load(chair_file), {})
    breath, (start, end) = 0.004 * np.random.default_rng(0).standard_normal(6000), np.split(word, [len(word) // 2])
    clips = [track(0.3, start, 0.15, inside, 0.15, end, 0.3) for inside in (breath, bare("me", 7))]
    assert [rescored(passing, features(clip)).reason for clip in clips] == [None, Reason.INCOMPLETE]


def test_a_model_with_no_verifier_is_scored_by_the_formula(model, features):
    plain = with_commands(replace(model, verifier=None), threshold=6.5, noisy_threshold=6.5)
    reasons = [rescored(plain, features(said(word, 7))).reason for word in ("forward", "umbrella")]
    assert reasons == [None, Reason.UNLIKE]


@pytest.mark.parametrize(
    ("own", "rival", "expected"),
    [
        ([9, 9, 9, 9, 2, 4], [9, 9, 9, 9, -9, -9], 3),
        ([-3, -5, 9, 9, 9, 9], [-9, -9, 9, 9, 9, 9], -4),
        ([9, 9, 9, 9, 2, 4], [-9, -9, -9, -9, -9, -9], math.inf),
    ],
    ids=["a shared start", "a shared end", "nothing shared"],
)
def test_the_differing_part_is_what_a_rival_does_not_share(own, rival, expected):
    """Each of six states has three frames, and the rival's one state fits only the middle one."""
    states, nodes = np.arange(6, dtype=np.int32) + LOOP + 1, np.repeat(np.arange(6), 3)
    scores = np.full((18, LOOP + 8), -30 * SCORE_PER_NAT, np.int32)
    scores[:, : LOOP + 1] = 0
    scores[np.arange(18), states[nodes]] = np.repeat(own, 3) * SCORE_PER_NAT
    scores[1::3, -1] = np.array(rival) * SCORE_PER_NAT
    assert differing_gain(scores, nodes, states, np.array([LOOP + 7])) == expected


def test_a_mask_lowers_a_copy_and_leaves_the_history_alone():
    history = SoundHistory(100, 3, 1, None)
    history.push(np.zeros((8, 3), np.int32), np.array([1, 9, 9, 2, 9, 9, 9, 1], np.int32))
    assert history.loudness(1, 7, [Mask(0, 2, 5), Mask(3, 5, 4), Mask(7, 9, 0)]).tolist() == [5, 9, 2, 4, 9, 9]
    assert history.loudness(0, 8).tolist() == [1, 9, 9, 2, 9, 9, 9, 1]


def test_decoding_never_edits_what_was_heard(model, features):
    heard, contexts = features(track(1, bare("left", 7), 0.03, bare("forward", 7), 0.03, bare("right", 7), 2)), []
    decoder = Decoder(model, timbre_of(heard), lambda hypothesis, _: contexts.append(hypothesis.context))
    assert [each.command for each in decoder.push(heard) if each.accepted] == ["left", "forward", "right"]
    assert Context.BESIDE_COMMAND in contexts
    np.testing.assert_array_equal(decoder._history.loudness(0, decoder.clock), heard.loudness)


def test_every_rejection_in_a_stream_has_a_reason_and_nothing_else_does(model):
    words = ["left", "umbrella", "lift", "please go left at the lights", "stop", "backwards and forwards"]
    audio = track(*(part for word in words for part in (2, bare(word, 7))), 2)
    decisions = list(Recogniser(model).listen(blocks(audio)))
    assert {each.accepted for each in decisions} == {True, False}
    assert all((each.reason is None) == each.accepted for each in decisions)
