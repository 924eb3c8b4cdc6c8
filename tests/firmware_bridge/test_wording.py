import pickle

from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import Worded, plain

REMEDY = Worded("Run `saygo adapt`.", "Teach Saygo again.")


def test_an_error_keeps_both_wordings_when_it_is_added_to_raised_and_sent_to_another_process():
    error = pickle.loads(pickle.dumps(SaygoError("The model is old. " + REMEDY + " Thanks.")))
    assert str(error) == "The model is old. Run `saygo adapt`. Thanks."
    assert plain(error) == "The model is old. Teach Saygo again. Thanks."


def test_a_users_text_is_never_reworded():
    assert plain(SaygoError("There is no command 'Run `saygo adapt`.'")) == "There is no command 'Run `saygo adapt`.'"
