"""The command without a new interpreter, for whatever runs it many times."""

import signal

from typer.testing import CliRunner

from gateway.cli.main import app
from tests.support.command import Command


class InProcess(Command):
    def __call__(self, *arguments):
        handlers = {number: signal.getsignal(number) for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)}
        try:
            done = CliRunner().invoke(app, self._line(arguments)[1:], catch_exceptions=False)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)
        assert done.exit_code == 0, done.stderr
        return done
