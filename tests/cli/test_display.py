"""What the terminal shows while a network runs."""

from pathlib import Path
from types import SimpleNamespace

from vodring_lab.built_in import load_scenario
from vodring_lab.cli import display
from vodring_lab.cli.serving import load_command
from vodring_loadgen.readings import Readings


def test_a_killed_node_is_shown_as_silent_until_it_answers_again(monkeypatch, capsys):
    monkeypatch.setenv("TTY_COMPATIBLE", "1")
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(display, "_REDRAW_EVERY", 0)
    figures = {"views": 0, "rejected": 0, "failed": 0, "stall_ratio": 0}
    generator = SimpleNamespace(
        context=SimpleNamespace(clock=SimpleNamespace(now=lambda: 1)),
        tally=SimpleNamespace(to_dict=lambda: figures),
        zero=0,
        warming=False,
        started=1,
        ended=0,
        total=1,
    )
    readings = Readings()

    def drawn_after_hearing(*nodes):
        readings.update({node: {"boot": 1, "up": True, "capacity": 2, "filled": 1, "videos": 1} for node in nodes})
        view.look(generator, readings)
        return capsys.readouterr().err

    with display.Display(load_scenario("demo"), "live") as view:
        assert "no answer" not in drawn_after_hearing("tracker-1", "proxy-1-1")
        assert "no answer" not in drawn_after_hearing()
        assert "tracker-1  no answer" in drawn_after_hearing("proxy-1-1")
        assert "tracker-1  no answer" in drawn_after_hearing()
        back = drawn_after_hearing("tracker-1", "proxy-1-1")
        assert "tracker-1" in back
        assert "no answer" not in back


def test_up_names_the_load_command_that_reaches_its_network():
    nodes = {"origin": {"url": "http://127.0.0.1:1"}, "proxy-1-1": {"url": "http://127.0.0.1:2"}}
    assert load_command("demo", None, 8000, nodes, Path("r.json")) == "vodring load"
    assert load_command("a b.toml", ["seed=2"], 9000, nodes, None) == "vodring load 'a b.toml' --set seed=2 --port 9000"
    assert load_command("demo", None, 0, nodes, Path("r.json")) == "vodring load --addresses r.json"
    assert load_command("demo", None, 0, nodes, None) == "vodring load --target http://127.0.0.1:2"
