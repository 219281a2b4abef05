import pytest

from rsdp_verify.cli import main


@pytest.fixture
def run(capsys):
    """Runs the command in this process, and gives its exit status, output and error output."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return (stop.value.code, *capsys.readouterr())

    return invoke
