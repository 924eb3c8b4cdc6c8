from playwright.sync_api import expect

from tests.support import bare, enrolled, synthetic_takes, track, write
from trainer.importing import unsorted


def test_a_long_recording_is_named_by_listening_and_a_take_is_deleted(studio, visit, tmp_path):
    profile = enrolled(tmp_path / "Anna", synthetic_takes(["forward"], 1) | {"<b>help": []})
    words = [part for n, word in enumerate(["forward", "help"] * 2) for part in (bare(word, n + 3), 2.5)]
    url = studio(profile.path)[0]
    user = visit(f"{url}#record")
    user.choose_files("Choose files or a zip", write(tmp_path / "PTT-1.wav", track(1, *words)))
    user.sees("4 recordings have no name yet")
    user.press("Name them by listening", "link")
    user.sees("This sounds like “forward”")
    user.press("Play all: group 1")
    user.press("Take out: recording 2 of group 2")
    user.sees("Group 3: 1 recording")
    user.page.reload()
    user.sees("Group 3: 1 recording")
    user.page.get_by_label("Cut wrongly? recording 1 of group 1").press("Enter")
    user.audit("sorting")
    user.press("Join with what follows: recording 1 of group 1")
    user.sees("They are one recording now.")
    user.page.get_by_label("Cut wrongly? recording 1 of group 3").press("Enter")
    user.press("Cut in two: recording 1 of group 3")
    user.sees("It is cut in two.")
    user.press("Name: group 1")
    user.sees("2 recordings added to “forward”.")
    user.press("Name: group 1")
    user.sees("Choose what was said in group 1 first.")
    user.type("combobox", "What was said: group 1", "<")
    user.press("Name: group 1")
    user.sees("1 recording added to “<b>help”.")
    user.press("Delete: recording 1 of group 1")
    user.press("Delete for good")
    user.sees("Every recording has a name.")
    assert (unsorted.clips(profile), len(profile.all_recordings())) == ([], 4)

    user.press("See all recordings", "link")
    user.unfold("forward (3)")
    user.press("Delete: forward 1")
    user.sees("Backups, what Saygo has already learned")
    user.audit("deleting")
    user.page.keyboard.press("Enter")
    expect(user.page.get_by_role("button", name="Delete: forward 1")).to_be_focused()
    assert len(profile.all_recordings()) == 4
    user.press("Delete: forward 1")
    user.press("Delete for good")
    user.sees("It is deleted for good.")
    assert len(profile.all_recordings()) == 3
