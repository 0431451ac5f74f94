"""Starts Python programs by forking a process that has imported their modules already.

The tests start some two hundred APIs and workers, and each would spend seconds on imports. A forked
one is a real process all the same. `bdca serve` and the compose file's commands start as usual.
"""

import multiprocessing
import os
import runpy
import signal
import subprocess
import sys
import tempfile

_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["tests.preloaded"])


class Forked:
    """As much of `subprocess.Popen` as the tests use, for a command with `-m`."""

    def __init__(self, command, *, env, cwd, log_path, process_group):
        self._command = command
        words = [str(word) for word in command[command.index("-m") + 1 :]]
        arguments = words, dict(env), str(cwd), log_path, process_group
        self._process = _CONTEXT.Process(target=_run, args=arguments)
        self._process.start()
        self.pid = self._process.pid

    def poll(self):
        return self._process.exitcode

    def wait(self, timeout=None):
        self._process.join(timeout)
        if self.poll() is None:
            raise subprocess.TimeoutExpired(self._command, timeout)
        return self.poll()

    def send_signal(self, number):
        if self.poll() is None:
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _run(words, env, cwd, log_path, process_group):
    os.setpgid(0, process_group)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    tempfile.tempdir = None
    log = os.open(log_path, os.O_WRONLY | os.O_APPEND)
    for stream in (sys.stdout, sys.stderr):
        os.dup2(log, stream.fileno())
    sys.argv[:] = words
    runpy.run_module(words[0], run_name="__main__", alter_sys=True)
