"""A child process that is restarted when it dies, and that cannot outlive this one."""

import logging
import subprocess
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress

logger = logging.getLogger(__name__)

# Waits for the end of its input, which comes however we die, and then kills its process group.
GUARD = ["/bin/sh", "-c", "trap '' HUP INT TERM; read -r _; kill -s KILL 0"]
_STEADY_AFTER_S = 10
_LONGEST_PAUSE_S = 4


class Supervised:
    def __init__(
        self,
        name: str,
        command: Sequence[str],
        environment: Mapping[str, str],
        descriptors: Sequence[int] = (),
        after_failure: Callable[[], None] = lambda: None,
    ) -> None:
        """`after_failure` is called when the process has ended itself with an error."""
        self.name = name
        self.early_deaths = 0
        self._command = command
        self._environment = environment
        self._descriptors = descriptors
        self._after_failure = after_failure
        self._restart_at: float | None = None
        self._start()

    def keep_running(self) -> None:
        """Call this often. The sooner a process dies, again and again, the longer the pause."""
        now = time.monotonic()
        if self._restart_at is None and self._process.poll() is not None:
            self._end_group()
            is_early = now - self._started < _STEADY_AFTER_S
            self.early_deaths = self.early_deaths + 1 if is_early else 0
            self._restart_at = now + min(0.25 * self.early_deaths, _LONGEST_PAUSE_S)
            logger.warning("the %s ended with code %d", self.name, self._process.returncode)
            if self._process.returncode > 0:
                self._after_failure()
        if self._restart_at is not None and now >= self._restart_at:
            self._restart_at = None
            self._start()

    def ask_to_stop(self) -> None:
        self._process.terminate()

    def stop(self, grace_s: float) -> None:
        """Wait for the process to end by itself, and then end all that is left of it."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_s)
        self._end_group()

    def _start(self) -> None:
        # A group of its own also keeps a terminal's Ctrl-C from it, so we set the order of ending.
        self._guard = subprocess.Popen(GUARD, stdin=subprocess.PIPE, process_group=0)
        self._process = subprocess.Popen(
            self._command,
            env=self._environment,
            stdin=subprocess.DEVNULL,
            pass_fds=self._descriptors,
            process_group=self._guard.pid,
        )
        self._started = time.monotonic()

    def _end_group(self) -> None:
        self._process.kill()
        self._process.wait()
        if self._guard.returncode is None:
            self._guard.communicate()
