"""Run with `python -m unittest`. The code under test is a shell script."""

import subprocess
import unittest
from pathlib import Path
from unittest.mock import call

import cmdshim


def publish():
    return subprocess.run([Path(__file__).with_name("publish.sh").resolve()], capture_output=True)


@cmdshim.patch("docker")
class Publish(unittest.TestCase):
    def setUp(self):
        self.git = cmdshim.patch("git", return_value="abc123\n").start()
        self.addCleanup(cmdshim.patch.stopall)

    def test_the_image_is_tagged_with_the_commit(self, docker):
        self.assertEqual(publish().returncode, 0)
        docker.assert_has_calls(
            [call("build", "-t", "app:abc123", "."), call("push", "app:abc123")]
        )

    def test_a_failed_push_is_tried_again(self, docker):
        docker.when("build ...").then_return("")
        docker.when("push *").then_return(cmdshim.Result(exit=1), "pushed\n")

        self.assertEqual(publish().stdout, b"pushed\n")
        self.assertEqual(docker.call_count, 3)

    def test_nothing_is_built_outside_a_repository(self, docker):
        self.git.side_effect = subprocess.CalledProcessError(128, "git")

        self.assertEqual(publish().returncode, 128)
        docker.assert_not_called()
