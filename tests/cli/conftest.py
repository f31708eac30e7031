"""Runs the built program as a user would, in an empty folder."""

import csv
import io
import json
import os
import shlex
import subprocess

import pytest


class Shoal:
    program = os.environ.get("SHOAL_PROGRAM", "shoal")

    def words(self, line):
        return [self.program, *shlex.split(line)]

    def __call__(self, line, code=0, launcher=(), **environment):
        done = subprocess.run(
            [*launcher, *self.words(line)], capture_output=True, text=True, env=os.environ | environment, timeout=120
        )
        assert done.returncode == code, done.stderr
        return done

    def rows(self, line, **environment):
        return list(csv.DictReader(io.StringIO(self(line, **environment).stdout)))

    def json(self, line, **environment):
        return json.loads(self(line + " --json", **environment).stdout)

    def refusal(self, line, code=2, **environment):
        done = self(line, code, **environment)
        assert done.stdout == ""
        return done.stderr


@pytest.fixture
def shoal(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Shoal()
