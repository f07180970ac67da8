"""A pytest plugin that fails the whole suite if some flag was never given to a command.

A flag counts only if a test passed, and in it a command that was given the flag succeeded.
"""

import subprocess

import click
import pytest
from click.core import ParameterSource

PROPERTY = "flags"


class FlagCoverage:
    def __init__(self):
        self.covered = set()
        """Over the session. Under xdist the workers' reports bring them."""
        self.pending = set()
        self._processes = []
        self._missing = []

    def watch(self, patch):
        """Note the flags of commands that run in this process, or in a child of it."""
        invoke, start = click.Command.invoke, subprocess.Popen.__init__

        def noting_invoke(command, context):
            result = invoke(command, context)  # a refusal raises, and nothing is noted
            for parameter in command.params:
                if context.get_parameter_source(parameter.name) is ParameterSource.COMMANDLINE:
                    self.pending.update(parameter.opts)
            return result

        def noting_start(process, *arguments, **options):
            start(process, *arguments, **options)
            self._processes.append(process)

        patch.setattr(click.Command, "invoke", noting_invoke)
        patch.setattr(subprocess.Popen, "__init__", noting_start)

    def drained(self):
        """The flags of the commands that have succeeded since this was last asked."""
        for process in self._processes:
            if process.returncode == 0 and isinstance(process.args, list | tuple):
                self.pending.update(map(str, process.args))
        flags = sorted(x for x in self.pending if x.startswith("--"))
        self.pending, self._processes = set(), []
        return flags

    @pytest.hookimpl(tryfirst=True)
    def pytest_runtest_makereport(self, item, call):
        if call.when == "call":
            item.user_properties.append((PROPERTY, self.drained()))

    def pytest_runtest_logreport(self, report):
        if report.when == "call" and report.passed:
            self.covered.update(dict(report.user_properties).get(PROPERTY, ()))

    def pytest_sessionfinish(self, session, exitstatus):
        if exitstatus == pytest.ExitCode.OK and _is_whole_suite(session.config):
            self._missing = sorted(all_flags() - self.covered)
        if self._missing:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        if self._missing:
            line = f"FAILED: no test ran a command with {', '.join(self._missing)}"
            terminalreporter.write_line(line, red=True)


def all_flags():
    from issjax.cli import issjax as commands

    return {x for c in commands.commands.values() for p in c.params for x in p.opts if "--" in x}


def _is_whole_suite(config):
    choosers = "keyword", "markexpr", "lf", "deselect", "ignore", "collectonly", "stepwise"
    is_part = any(config.getoption(name, None) for name in choosers)
    is_worker = hasattr(config, "workerinput")
    return config.args_source is config.ArgsSource.TESTPATHS and not is_part and not is_worker
