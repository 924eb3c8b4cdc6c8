"""Long work, one piece at a time. It carries on if the tab closes, and the page finds it again."""

import threading
import traceback
from collections.abc import Callable
from typing import Any

from firmware_bridge.errors import SaygoError
from firmware_bridge.wording import plain
from trainer.common.progress import Progress

Work = Callable[[Progress], dict[str, Any]]


class Jobs:
    def __init__(self) -> None:
        self._free = threading.Lock()
        self.latest: dict[str, Any] = {"kind": None, "running": False}

    def start(self, kind: str, work: Work) -> dict[str, Any]:
        if not self._free.acquire(blocking=False):
            raise SaygoError("Saygo is still busy with the last thing. Let it finish, then try again.")
        self.latest = {"kind": kind, "running": True, "share": 0, "result": None, "error": None}
        threading.Thread(target=self._run, args=(self.latest, work), daemon=True).start()
        return self.latest

    def _run(self, job: dict[str, Any], work: Work) -> None:
        try:
            job["result"] = work(lambda done, total: job.update(share=done / total if total else 1))
        except (SaygoError, OSError) as error:
            job["error"] = plain(error)
        except Exception as error:  # The page must not wait for ever.
            traceback.print_exc()
            job["error"] = f"Saygo failed ({error!r}). No take is lost. The studio's window has the details."
        finally:
            self._free.release()
            job["running"] = False
